"""A curve against energy in a detector file: two lists, or a text file whose heading may give other units."""

import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from grbcensus.formats.settings import Bounds, Section
from grbcensus.formats.text import decode

ENERGY = Bounds(0.01, 1e6, "keV")
_KEV = {"ev": 1e-3, "kev": 1.0, "mev": 1e3, "gev": 1e6}
_CM2 = {"mm2": 0.01, "cm2": 1.0, "m2": 1e4}
#: A unit with what shows it to be a divisor. One that follows a number, as in "at 100 keV", is a remark.
_UNIT = re.compile(
    r"(?P<remark>(?<![a-z\d])[\d.]+ ?)?(?P<per>(?:/|per ) ?(?:\([^()]*?)??)?(?<![a-z])"
    r"(?:(?P<energy>[kmg]?ev)(?P<inverse>-1)?|(?P<length>[cm]?m)(?P<power>-?2))(?![a-z\d])"
)
#: Headings of numbers that no factor brings to ours.
_FOREIGN = re.compile(
    r"(?<![a-z])(log|log10|lg|ln)(?=[ _(]*(e|ep|epk|epeak|energy|a|area|aeff|limit|flu[a-z]*|back[a-z]*)(?![a-z]))"
    r"|(?<=[(\[_])(angstroms?|å|nm|[a-z]?hz|[tp]ev|(ft|in|km)2)(?![a-z])|^\W*(wavelength|channel)\W+\w+\W*$"
    r"|(?<![\d.])(1e|10\^|10\*\*|10(?=-))\W?[-+]?\d+\W*(?=[cm]?m\^?2|erg|counts?/|cts?/)"
)


def _heading(path: Path) -> list[str]:
    """The lines above the numbers, nearest first, with units spelled one way."""
    lines = []
    for line in (
        unicodedata.normalize("NFKC", decode(path)[:100_000]).lower().replace("\u2212", "-").split("\n")
    ):
        if re.match(r"""[\s"]*[-+.,]?\d""", line):
            break
        line = re.sub(r"(?<=[mv])(\^|\*\*)[{(]?(-?\d)[})]?", r"\2", line.replace("$", ""))
        line = re.sub(r"\b(e|ep|epk|epeak|energy|a|area|aeff) ?/ ?", r"\1 in ", line)
        line = re.sub(r"(?<![a-z])([kmg]?e)[ _-]v(?![a-z])", r"\1v", line)
        lines.append(re.sub(r"sq(?:uare)?[. _]*([cm]?m)(?:et(?:er|re)s?)?\b", r"\g<1>2", line))
    return [line for line in reversed(lines) if re.search(r"\w", line)]


def _units(section: Section, key: str, path: Path) -> dict[str, str]:
    """The units of "energy", "area", "per energy" and "per area" that a file's heading states."""
    found: dict[str, str] = {}
    for distance, line in enumerate(_heading(path)):
        here: dict[str, str] = {}
        if distance == 0 and (foreign := _FOREIGN.search(line)):
            section.refuse(key, f"{path.name} is headed {foreign[0]!r}. Give plain numbers against energy.")
        for match in _UNIT.finditer(line):
            inverse = match["per"] or match["inverse"] or match["power"] == "-2"
            kind = ("per " if inverse else "") + ("energy" if match["energy"] else "area")
            unit = match["energy"] or f"{match['length']}2"
            if kind in found or (match["remark"] and not inverse):
                continue
            stated = (
                inverse or distance == 0 or re.search(r"([(\[_:=]|\bin|\bunits?) ?$", line[: match.start()])
            )
            if not stated and unit in ("kev", "cm2"):
                continue
            if here.setdefault(kind, unit) != unit or not stated:
                section.refuse(
                    key, f"the units of {path.name} are unclear. Head it as: energy (keV), {key} (unit)."
                )
        if [*here] == ["area", "energy"] and distance == 0:
            section.refuse(key, f"{path.name} has the area first. Put the energy in the first column.")
        found |= here
    return found


def read_curve(section: Section, axis: str, key: str, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """``key`` against ``axis``, in keV and the unit of ``bounds``."""
    named = isinstance(section.values.get(key), str)
    if not named or not os.path.isfile(path := section.path.parent / section.text(key)):
        return section.curve(axis, ENERGY, key, bounds)
    units = _units(section, key, path)
    energy_unit = units.pop("energy", "kev")
    if key == "background" and energy_unit != "kev" and "per energy" not in units:
        section.refuse(
            key, f"{path.name} does not say whether its counts are per keV. Head them counts/s/keV."
        )
    if key == "area":
        factor = _CM2[units.pop("area", "cm2")]
    elif key == "background":
        factor = 1 / _KEV[units.pop("per energy", "kev")]
    else:  # a limit is in erg/cm², and counts are per that
        area = _CM2[units.pop("per area", "cm2")]
        factor = 1 / area if key == "limit" else area * _CM2[units.pop("area", "cm2")]
    if key == "background" and "per area" in units and "background_scale" not in section:
        section.refuse("background_scale", f"missing. {path.name} is per {units['per area']}: give the area.")

    def as_written(ours: Bounds, scale: float) -> Bounds:
        return ours if scale == 1 else Bounds(ours.low / scale, ours.high / scale, "in the heading's unit")

    x, y = section.curve(axis, as_written(ENERGY, _KEV[energy_unit]), key, as_written(bounds, factor))
    return x * _KEV[energy_unit], y * factor
