"""The number, redshift or name that a cell holds."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from grbcensus.catalog.intake.problems import quoted
from grbcensus.catalog.intake.units import plain_powers

_UNKNOWN = re.compile(
    r"[-–—.…?\s]*|#?n[/.]?a\.?|<na>|[-+]?nan|null|none|unknown|indef|n\.?d\.?|no ?data|ldots|cdots|no z",
    re.IGNORECASE,
)
#: Numbers that stand for unknown in a column that cannot be negative.
PLACEHOLDERS = (
    -1.0,
    -9.0,
    -9.9,
    -9.99,
    -9.999,
    -99.0,
    -99.9,
    -99.99,
    -999.0,
    -999.9,
    -999.99,
    -9999.0,
    -99999.0,
)
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in (".", ",", " '’")}
_SIZE = r"(?:\d+(?:[.,]\d+)?\.?|\.\d+)(?:[eE][-+]?\d+)?"
_PART = r"([\d.,]+)"
_LESS, _MORE = "(?:<[=~]?|[≤≲⩽])", "(?:>[=~]?|[≥≳⩾])"


class BadCell(Exception):
    """A cell cannot be read. The message is the cause."""


class Marks(NamedTuple):
    """A file's decimal mark (None if it shows both), and whether the user stated it."""

    decimal: str | None = "."
    stated: bool = False

    def within(self, cells: Any) -> "Marks":
        """The marks for one column, which may settle what the whole file does not."""
        return self if self.decimal else Marks(_shown_mark(_text_of(cells)))


def _text_of(cells: Any) -> str:
    if isinstance(cells, np.ndarray) and cells.dtype.kind != "O":
        return ""
    return "\n".join(cell for cell in cells if isinstance(cell, str))


def _shown_mark(text: str) -> str | None:
    """The one decimal mark shown by cells that can be read in one way only, as 1,5 can and 1,500 cannot."""
    shown = [
        mark
        for mark in ".,"
        if re.search(rf"(?m)[{mark}](?:(?:\d{{1,2}}|\d{{4,}})$|\d+[eE]|(?<=\b0.)\d)", text)
    ]
    return shown[0] if len(shown) == 1 else None


def find_marks(columns: Iterable[Any]) -> Marks:
    """A file's marks, from its columns of numbers."""
    text = "\n".join(map(_text_of, columns))
    return Marks(_shown_mark(text)) if "," in text else Marks()


def _with_point(text: str, marks: Marks) -> str:
    """A number's digits with a decimal point and no grouping."""
    either = [mark for mark in ".," if text.count(mark) == 1 and _GROUPED[mark].fullmatch(text)]
    if either and either[0] != marks.decimal and not marks.stated:
        whole, fraction = text.replace(either[0], ""), text.replace(",", ".")
        raise BadCell(
            f"{quoted(text)} could be {fraction} or {whole}. State the decimal mark with --decimal."
        )
    last = max(text.rfind("."), text.rfind(","))
    decimal = marks.decimal if marks.stated else text[last] if last >= 0 else "."
    whole, point, fraction = text.partition(decimal or ".")
    if any(pattern.fullmatch(whole) for pattern in _GROUPED.values()):
        whole = re.sub(r"[^-+\d]", "", whole)
    elif "." in whole:
        return ""
    return f"{whole}.{fraction}" if point else whole + fraction


def _why_not(text: str) -> str:
    if text.startswith("="):
        return "is a formula with no saved result. Open the file in a spreadsheet and save it"
    if re.match(f"{_LESS}|{_MORE}", text):
        return "is a limit, which this quantity may not be"
    if re.search(r"±|\+/?-|pm|\d\s*\^?\(?\+\s*\d", text):
        return "holds an error in a form that is not known. Write 200 ± 20, 200 +30 -20 or 200(-20,+30)"
    if re.fullmatch(r"[\d.,eE+-]+\s*[a-zA-Z%][\w/^ -]*", text):
        return "is not a number. A unit belongs in the header"
    return "is not a number"


def number(cell: Any, marks: Marks) -> float:
    """A cell as a number; NaN if it says that the value is unknown."""
    if not isinstance(cell, str):
        if isinstance(cell, date | time | timedelta):
            raise BadCell(f"the spreadsheet has turned this into the date or time {cell}.")
        if cell is not None and (isinstance(cell, bool) or not isinstance(cell, int | float | np.number)):
            raise BadCell(f"{quoted(cell)} is not a single number.")
        return math.nan if cell is None else float(cell)
    if not cell:
        return math.nan
    usual = cell if marks.decimal == "." else cell.replace(".", "!").replace(marks.decimal or ".", ".")
    if _PLAIN.fullmatch(usual):
        return float(usual)
    text = unwrapped(unicodedata.normalize("NFKC", plain_powers(cell[:100]))).removeprefix("'")
    if _UNKNOWN.fullmatch(text):
        return math.nan
    if re.fullmatch(r"\+?(inf|infinity|∞)", text, re.IGNORECASE):
        return math.inf
    text = re.sub(r"^10\^", "1e", re.sub(r"\s*[x×*·]\s*10\^?\(?([-+]?\d+)\)?$", r"e\1", text))
    parts = re.fullmatch(r"([-+]?[\d.,][\d.,'’ ]*?) ?(?:[eEdD]([-+]?\d+))?", text)
    if parts and len(cell) < 100:
        digits, power = parts.groups()
        if power and not marks.stated:  # nobody groups the digits before an exponent
            digits, marks = digits.replace(",", "."), Marks()
        if _PLAIN.fullmatch(plain := f"{_with_point(digits, marks)}e{power or 0}"):
            return float(plain)
    raise BadCell(f"{quoted(cell)} {_why_not(text)}.")


def error_sizes(cell: Any, marks: Marks) -> tuple[float, float]:
    """The sizes below and above, from ``0.2``, ``±0.2``, ``+0.3 -0.2``, ``(-0.2,+0.3)`` or ``-0.2/0.3``."""
    try:
        return (abs(number(cell, marks)),) * 2
    except BadCell:
        text = re.sub(r"[\s()\[\]^_~]", "", plain_powers(cell[:100])) if isinstance(cell, str) else ""
        if both := re.fullmatch(rf"(?:±|\+/?-|pm)?({_SIZE})(?:N/A)?", text):
            return (number(both[1], marks),) * 2
        if pair := re.fullmatch(rf"-({_SIZE})(?:[,;/]?\+|[;/])({_SIZE})", text):
            return number(pair[1], marks), number(pair[2], marks)
        if pair := re.fullmatch(rf"\+?({_SIZE})[,;/]?-({_SIZE})", text):
            return number(pair[2], marks), number(pair[1], marks)
        if re.fullmatch("(N/A)+", text):
            return math.nan, math.nan
        raise


def measured(cell: Any, marks: Marks) -> tuple[float, float, float]:
    """A value, and the sizes of any errors below and above it. A limit has an infinite error on its open side.

    The forms are ``~90``, ``>110``, ``200 ± 20``, ``200 (170-240)``, ``1.2(-0.1,+0.2)e-5``, and a value
    followed by anything that :func:`error_sizes` reads.
    """
    try:
        return number(cell, marks), math.nan, math.nan
    except BadCell as error:
        if not isinstance(cell, str) or len(cell) > 100:
            raise
        refusal = error
    text = re.sub(r"^[~≈∼]\s*|\s*[*†‡]+$", "", plain_powers(unwrapped(cell)))
    if limit := re.match(f"({_LESS})|{_MORE}", text):
        return number(text[limit.end() :].strip(), marks), *((math.inf, 0.0) if limit[1] else (0.0, math.inf))
    scale = 1.0
    if power := re.fullmatch(r"(.*\))\s*[eE]([-+]?\d\d?)|(.*?)\s*[x×*·]\s*10\^?([-+]?\d\d?)", text):
        text, scale = power[1] or power[3], 10.0 ** int(power[2] or power[4])
        text = text[1:-1] if text.startswith("(") else text
    parts = re.fullmatch(rf"([-+]?{_SIZE})\s*((?:[(\[^_]*\s*(?:[-+±]|pm).*)?|[(\[]\d.*)", text.strip())
    if not parts:
        raise refusal
    value, below, above = number(parts[1], marks), math.nan, math.nan
    if span := re.fullmatch(rf"[(\[]({_SIZE}) ?(?:-|, |;|to) ?({_SIZE})[)\]]", parts[2]):
        below, above = value - number(span[1], marks), number(span[2], marks) - value
    elif parts[2]:
        try:
            below, above = error_sizes(parts[2], marks) if re.search(r"±|\+|pm", parts[2]) else (-1, -1)
        except BadCell:
            raise refusal from None
        exponent = re.search(r"[eE]([-+]?\d\d?)$", parts[2])
        if exponent and "e" not in parts[1].lower() and not 1e-4 * value < above < 1e4 * value:
            shared = 10.0 ** int(exponent[1])  # as in 1.2±0.1e-5
            value, below, above = (
                x * shared if x == value or 1e-4 < x / (value or 1) < 1e4 else x
                for x in (value, below, above)
            )
    if below < 0 or above < 0:
        raise refusal
    return value * scale, below * scale, above * scale


def redshift(cell: Any, marks: Marks) -> tuple[float, float, float]:
    """(z, z_min, z_max) from ``2.1``, ``<3.5``, ``>2``, ``1.2-2.8`` or ``1.2<z<2``."""
    nan = math.nan
    if not isinstance(cell, str) or not cell or _PLAIN.fullmatch(cell):
        return number(cell, marks), nan, nan
    text = re.sub(r"\s+", "", plain_powers(cell[:100])).lower().removeprefix("z=").removeprefix("z")
    if limit := re.fullmatch(_LESS + _PART, text):
        return nan, nan, number(limit[1], marks)
    if limit := re.fullmatch(_MORE + _PART, text):
        return nan, number(limit[1], marks), nan
    if span := re.fullmatch(rf"(\d[\d.,]*?)(?:--?|[–—]|to|\.\.+|{_LESS}z{_LESS})(\d[\d.,]*)", text):
        return nan, number(span[1], marks), number(span[2], marks)
    try:
        return number(text if _PLAIN.fullmatch(text) else cell, marks), nan, nan
    except BadCell as error:
        if "is not a number" not in str(error):
            raise
        raise BadCell(
            f"{quoted(cell)} is not a redshift. Write 2.1, <3.5, >2, 1.2-2.8, or nothing."
        ) from None


def unwrapped(text: str) -> str:
    """Text without stray spaces, or the guard that keeps a spreadsheet from interpreting it."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060]", "", text))
    text = " ".join(text.split())
    if text.startswith(("'", "=")) and (inner := re.fullmatch(r"""' ?([-=+@].*|\d[^']*)|="(.*)\"""", text)):
        return (inner[1] or inner[2]).strip()
    return text


def words(cell: Any) -> str:
    """A cell as text. A whole number has no decimal point."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    return "" if cell is None else unwrapped(str(cell))


def is_unknown(text: str) -> bool:
    """Whether a text is one of the ways to say that there is no value."""
    return bool(_UNKNOWN.fullmatch(text))
