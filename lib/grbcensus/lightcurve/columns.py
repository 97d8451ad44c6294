"""What every reader of light curves hands back, and the steps that they share."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from grbcensus.support.errors import InputError

_SECONDS = {
    r"|-+|s|secs?|seconds?|met": 1.0,
    r"ms|msec|milliseconds?": 1e-3,
    r"[uμµ]s|microseconds?": 1e-6,
    r"ns": 1e-9,
    r"ks": 1e3,
    r"min|minutes?": 60.0,
    r"h|hr|hours?": 3600.0,
    r"d|days?|[mt]?jd": 86400.0,
}
#: keV. GBM's and BATSE's catalogues quote durations in this band, so it is the default for their files.
_DURATION_BAND = (50.0, 300.0)


class Columns(NamedTuple):
    """A file's numbers by meaning, with the number of each row and what the reader assumed.

    ``values`` has ``time`` (mid-bin, s) and one of ``rate``, ``counts`` and ``signal``, which is either of
    the two. It may have ``error``, ``width`` (s), ``fracexp``, and ``live``: the seconds, less dead time,
    in which the counts were taken. ``triggered`` says that the file names a trigger, which is time 0.
    """

    values: dict[str, np.ndarray]
    rows: np.ndarray
    notes: list[str]
    triggered: bool = False


def seconds_per(path: Path, unit: str) -> float:
    """The seconds in a unit of time. No unit means seconds."""
    word = re.sub(r"(?<=\w) (since|from|after) .*", "", unit.strip().lower())
    for pattern, seconds in _SECONDS.items():
        if re.fullmatch(pattern, word):
            return seconds
    raise InputError(f"{path}: {unit!r} is not a unit of time. Use s, ms or d.")


def _in_band(
    path: Path, edges: np.ndarray, band: tuple[float, float] | None, mission: str = ""
) -> tuple[np.ndarray, list[str]]:
    """Which channels have their middle in ``band``, and a note on the band that they make.

    ``edges`` holds their lower and upper energies (keV). A ``mission`` has a default band.
    """
    first, last = band or (_DURATION_BAND if mission else (0, np.inf))
    middle = np.where(np.isinf(edges[1]), 2 * edges[0], edges.mean(axis=0))
    chosen = (middle >= first) & (middle <= last) | (not band and not mission)
    whole = f"--band {max(np.floor(np.nanmin(edges)), 0):.0f}-{np.ceil(np.nanmax(edges)):.0f}"
    if not chosen.any():
        raise InputError(f"{path}: no channel has its middle in {first:g}-{last:g} keV. {whole} takes all.")
    note = f"The band is {edges[0, chosen].min():.4g}-{edges[1, chosen].max():.4g} keV"
    if mission and not band:
        note += f", since {mission} quotes durations in {first:g}-{last:g} keV ({whole} takes all)"
    return chosen, [f"{note}."]


def total_among(values: np.ndarray) -> int | None:
    """Which of three or more bands (the columns) is the sum of the others, to within rounding, if any is."""
    finite = values[np.isfinite(values).all(axis=1)]
    # The lowest band can come near the sum of the rest by chance, so a first column is held to more.
    for index, least, tolerance in ((-1, 3, 0.02), (0, 4, 0.002)):
        excess = 2 * finite[:, index] - finite.sum(axis=1)
        if values.shape[1] >= least and np.abs(excess).sum() < tolerance * np.abs(finite[:, index]).sum():
            return index
    return None


def sum_channels(values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The total over energy channels (the columns), and its error. A total among them is not added again."""
    if (index := 0 if values.shape[1] == 1 else total_among(values)) is not None:
        return values[:, index], errors[:, index]
    return values.sum(axis=1), np.copysign(np.sqrt((errors**2).sum(axis=1)), errors.min(axis=1))


def summed(kind: str, bands: list[np.ndarray], errors: list[np.ndarray]) -> tuple[dict, list[str]]:
    """The ``kind`` of value over all ``bands``, with ``error`` if they have any, and a note if they are many."""
    values = np.column_stack(bands)
    total, error = sum_channels(values, np.column_stack(errors) if errors else values)
    count = values.shape[1]
    if total_among(values) is None:
        notes = [f"The {count} energy bands were summed."] if count > 1 else []
    else:
        notes = [f"One of the {count} energy bands is the total of the others, and only it was used."]
    return {kind: total} | ({"error": error} if errors else {}), notes


def with_bins(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The same, with ``time`` and ``width`` in place of any ``start``, ``stop`` and ``half`` width.

    A ``start`` that has neither an end nor a width stays, and is the ``time`` too.
    """
    values = dict(values)
    start, stop, half = (values.pop(name, None) for name in ("start", "stop", "half"))
    if stop is not None:
        start = values["time"] if start is None else start
        values["width"] = stop - start
    elif half is not None:
        values.setdefault("width", 2 * half)
    if start is not None and "width" in values:
        values["time"] = start + values["width"] / 2
    elif start is not None and "time" not in values:
        values["time"] = values["start"] = start
    return values
