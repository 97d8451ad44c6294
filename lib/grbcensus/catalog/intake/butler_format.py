"""A FITS catalogue from Butler's pipeline, completed from the public files where they are at hand."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from grbcensus.archives import bat, butler, inputs
from grbcensus.catalog import swift
from grbcensus.catalog.bursts import COLUMNS, Catalog
from grbcensus.formats.grid import Column, RawTable
from grbcensus.formats.tables import parsing
from grbcensus.support.errors import DataUnavailable

#: Public draws are this burst's if the middle of their 90% interval is this near that of its bounds, in dex.
_MATCH_DEX = 0.3


def is_butler(data: bytes, table: RawTable) -> bool:
    """Whether a file is FITS with the columns of Butler's catalogues."""
    return data.startswith(b"SIMPLE") and {column.header for column in table.columns} >= butler.SIGNATURE


def read_butler(path: Path, data: bytes) -> tuple[RawTable, np.ndarray]:
    """The table in our columns, to be checked like any other, and the trigger numbers."""
    with TemporaryDirectory() as folder, parsing(path, "a Butler catalogue"):
        copy = Path(folder) / "catalogue.fits"  # astropy goes by the file's name
        copy.write_bytes(data)
        table = butler.read_catalog(copy)
    units = {"epeak": "keV", "fluence": "erg/cm2"}  # so that no message asks for them
    columns = [Column(c, table[c].to_numpy(), units.get(c, ""), "bolometric") for c in COLUMNS if c in table]
    note = "Read as a Butler catalogue: Z = 0 is unknown, and the fluence is derived from EISO."
    return RawTable(columns, range(1, len(table) + 1), "data row", [note]), table.trigger.to_numpy()


def join_public(catalog: Catalog) -> Catalog:
    """Add counts, coding and trigger times by trigger, and for a published table the span of its times."""
    names = (butler.TIMING_FILE, bat.SUMMARY_FILE)
    try:
        timing, summary = (inputs.fetch(name) for name in names)
    except DataUnavailable:
        note = "The public files with counts and coding are not at hand; `grbcensus data` fetches them."
        return replace(catalog, notes=(*catalog.notes, note))
    table = catalog.table.drop(columns=["counts", "coding"])
    table = table.join(butler.read_timing(timing)["counts"], "trigger").join(
        bat.read_summary(summary), "trigger"
    )
    notes, years = ["Counts and coding were joined from the public files by trigger."], catalog.years
    if years is None and set(catalog.inputs.values()) & set(inputs.hashes(butler.CATALOG_FILES).values()):
        years = swift.years_spanned(table.time)
        notes.append(f"The survey length is the {years:.2f} years from the first trigger to the last.")
    hashes = {**catalog.inputs, **inputs.hashes(names)}
    return replace(catalog, table=table, years=years, inputs=hashes, notes=(*catalog.notes, *notes))


def attach_public_draws(catalog: Catalog) -> Catalog:
    """Add the public draws of the bursts that have them, unless they contradict the table's bounds."""
    listed = [butler.draws_file(trigger) in inputs.manifest() for trigger in catalog.table.trigger]
    try:
        if "bat_name" not in catalog.table:
            raise DataUnavailable
        found = swift.attach_draws(catalog.select(listed, "has public draws"))
    except (DataUnavailable, ValueError):  # the second if no redshift brings the draws to the table's fluence
        note = "The public draws are not at hand or do not fit this table, so its 90% bounds are used."
        return replace(catalog, notes=(*catalog.notes, note))
    bounds = np.log10(found.table[["epeak_lo", "fluence_lo", "epeak_hi", "fluence_hi"]].to_numpy())
    draws = {
        name: found.draws[name]
        for name, middle in zip(found.table.name, bounds.reshape(-1, 2, 2).mean(axis=1), strict=True)
        if (
            abs(np.quantile(found.draws[name], [0.05, 0.95], axis=0).mean(axis=0) - middle) < _MATCH_DEX
        ).all()
    }
    note = f"The public draws give the errors of {len(draws)} of {len(catalog)} bursts."
    if len(draws) < len(catalog):
        note += " The others use their bounds."
    return replace(catalog, draws=draws, inputs=found.inputs, notes=(*catalog.notes, note))
