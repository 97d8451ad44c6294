"""Errors given as posterior draws: in two array columns, or in a file for each burst."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from astropy import units

from grbcensus.catalog.intake import cells
from grbcensus.catalog.intake.cells import BadCell
from grbcensus.catalog.intake.columns import TARGETS, Match
from grbcensus.catalog.intake.headers import other_meaning, parse_header
from grbcensus.catalog.intake.problems import Problems, quoted
from grbcensus.catalog.intake.units import Unit
from grbcensus.formats import contents
from grbcensus.formats.grid import is_comment, listing
from grbcensus.formats.text import decode_bytes
from grbcensus.physics.band import LOG_EPEAK_RANGE
from grbcensus.support.errors import InputError

#: How far a quoted value may lie outside all of its draws, in dex.
_SLACK = 0.1
_QUANTITIES = ("epeak", "fluence")


def _array(cell: Any, unit: Unit, target: units.UnitBase) -> np.ndarray:
    if cell is None or (isinstance(cell, str) and not cell):
        return np.empty(0)
    try:
        values: np.ndarray = np.ma.filled(np.ma.asarray(cell, dtype=float), np.nan)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1:
        raise BadCell("this is not an array of numbers. In a text table, name a file in a `draws` column.")
    return unit.convert(values, target)


def _from_arrays(matches: Mapping[str, Match], position: int) -> np.ndarray:
    epeak, fluence = (
        _array(matches[ours].column.cells[position], matches[ours].unit, TARGETS[ours])
        for ours in ("epeak_draws", "fluence_draws")
    )
    if len(epeak) != len(fluence) or (np.isnan(epeak) != np.isnan(fluence)).any():
        raise BadCell("the draws of epeak and of fluence do not pair up.")
    return np.column_stack([epeak, fluence])[~np.isnan(epeak)]


def parse_draws(text: str) -> np.ndarray:
    """(Epk in keV, fluence in erg/cm²) from two columns, in that order unless a header says otherwise."""
    order, stated = [0, 1], [Unit(), Unit()]
    rows: list[tuple[float, float]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        content = line.strip().lstrip("#%/ ")
        separator = ";" if ";" in content else "\t" if "\t" in content else "," if "," in content else None
        parts = [part.strip(' "') for part in content.split(separator)]
        if not rows and re.match(r"\"?[^\W\d]", content):
            parts = parts if separator else re.split(r"\s+(?![(\[])(?![^(\[]*[)\]])", content)
            headers = [parse_header(part) for part in parts]
            meant = [(header.ours or "").removesuffix("_draws") for header in headers]
            if sorted(meant) == list(_QUANTITIES):
                if any(h.aside or other_meaning(m, p) for h, m, p in zip(headers, meant, parts, strict=True)):
                    raise BadCell(f"line {number}: the header {quoted(content)} is not understood.")
                order = [meant.index(ours) for ours in _QUANTITIES]
                stated = [headers[index].unit for index in order]
                continue
        if any(parts) and not is_comment(line):
            try:
                first, second = (float(part.replace(",", ".")) for part in parts)
            except ValueError:
                raise BadCell(f"line {number}: expected epeak and fluence, not {quoted(line)}.") from None
            rows.append((first, second))
    if not rows:
        raise BadCell("there are no draws in it.")
    values = np.array(rows).T[order]
    return np.column_stack(
        [u.convert(v, TARGETS[q]) for u, v, q in zip(stated, values, _QUANTITIES, strict=True)]
    )


class _Files:
    """The draws files of one catalogue, which lie in or under its folder and share the size limit."""

    def __init__(self, catalogue: Path, encoding: str | None) -> None:
        self.folder, self.encoding, self.size = catalogue.parent, encoding, 0
        self.hashes: dict[str, str] = {}

    def read(self, name: str) -> np.ndarray:
        relative = Path(name.replace("\\", "/"))
        if relative.anchor or ".." in relative.parts or not name.isprintable() or len(name) > 250:
            raise BadCell(f"{quoted(name)} must be a path in or under the catalogue's folder.")
        path = self.folder / relative
        if not path.is_file():
            raise BadCell(f"there is no file {quoted(name)} beside the catalogue.")
        try:
            contents.check_size(path, self.size, "brings the draws to")
            stored = contents.read_stored(path)
            data = contents.expand(path, stored)
            self.size += len(data)
            self.hashes[relative.as_posix()] = hashlib.sha256(stored).hexdigest()
            return parse_draws(decode_bytes(path, data, self.encoding))
        except InputError as error:
            raise BadCell(str(error)) from None
        except BadCell as error:
            raise BadCell(f"in {quoted(name)}, {error}") from None


def _as_logs(values: np.ndarray, quoted_values: np.ndarray) -> np.ndarray:
    """log10 of the draws within the model's range of Epk, once they are seen to belong to the burst."""
    if not (np.isfinite(values) & (values > 0)).all():
        raise BadCell(
            "draws must be positive numbers, in keV and erg/cm². Logarithms need a header: log10_..."
        )
    logs = np.log10(values)
    logs = logs[(logs[:, 0] >= LOG_EPEAK_RANGE[0]) & (logs[:, 0] <= LOG_EPEAK_RANGE[1])]
    if 2 * len(logs) < len(values):
        raise BadCell(
            "most draws of epeak are outside the model's range. Epk in keV comes first, then fluence."
        )
    for ours, value, column in zip(_QUANTITIES, quoted_values, logs.T, strict=True):
        if value > 0 and not column.min() - _SLACK <= np.log10(value) <= column.max() + _SLACK:
            span = f"{10 ** column.min():.3g} to {10 ** column.max():.3g}"
            raise BadCell(f"the draws of {ours} run from {span}, away from the burst's {value:g}.")
    return logs


def read_draws(
    path: Path, table: pd.DataFrame, matches: Mapping[str, Match], encoding: str | None, problems: Problems
) -> tuple[dict[str, np.ndarray], dict[str, str], list[str]]:
    """log10 draws by name, the hashes of their files, and notes. Values and bounds that ``table`` lacks
    are filled in with the draws' median and 90% interval.
    """
    if "draws" not in matches and "epeak_draws" not in matches:
        return {}, {}, []
    files, draws, trimmed = _Files(path, encoding), {}, []
    quoted_values = table[list(_QUANTITIES)].to_numpy()
    summary = np.full((len(table), 3, 2), np.nan)
    for position, name in enumerate(table.name):
        file = cells.words(matches["draws"].column.cells[position]) if "draws" in matches else ""
        file = "" if cells.is_unknown(file) else file
        try:
            values = _from_arrays(matches, position) if "epeak_draws" in matches else np.empty((0, 2))
            if file and len(values):
                raise BadCell("the burst has draws both in a file and in the table.")
            values = files.read(file) if file else values
            if len(values):
                draws[name] = _as_logs(values, quoted_values[position])
                summary[position] = 10 ** np.quantile(draws[name], [0.5, 0.05, 0.95], axis=0)
                if len(draws[name]) < len(values):
                    trimmed.append(name)
        except BadCell as error:
            problems.add(position, "draws" if file else "epeak_draws", str(error))
    for ours, (median, low, high) in zip(_QUANTITIES, summary.T, strict=True):
        value = table[ours] = table[ours].fillna(pd.Series(median))
        table[f"{ours}_lo"] = table[f"{ours}_lo"].fillna(np.minimum(value, low))
        table[f"{ours}_hi"] = table[f"{ours}_hi"].fillna(np.maximum(value, high))
    notes = (
        [f"Draws outside the model's range of Epk were left out for {listing(trimmed)}."] if trimmed else []
    )
    return draws, files.hashes, notes
