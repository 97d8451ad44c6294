"""The columns of a light curve in a FITS file: OGIP rates, counts by channel, or a list of events."""

import io
import re
from pathlib import Path

import numpy as np
from astropy.io import fits

from grbcensus.formats.grid import MAX_ROWS
from grbcensus.lightcurve.columns import Columns, _in_band, seconds_per, summed, with_bins
from grbcensus.support.errors import InputError

BAND = (15.0, 350.0)  # keV, that of the catalogue's counts
EVENT_BIN = 0.064  # s
#: The seconds from the trigger that are kept of raw counts. Farther away, the background tells us nothing.
NEAR_TRIGGER = (-200.0, 500.0)
_BINS = {
    "start": ("TSTART", "TIME_START"),
    "stop": ("ENDTIME", "TSTOP", "TIME_STOP"),
    "width": ("TIMEDEL", "TELAPSE"),
    "half": ("XAX_E",),
}
_CHANNEL = ("PHA", "PI", "CHANNEL")
Range = tuple[float, float] | None


class _Table:
    """A FITS table, whose keywords include those of the primary header."""

    def __init__(self, path: Path, hdu: fits.BinTableHDU, primary: fits.Header) -> None:
        self.path, self.hdu, self.header = path, hdu, {**primary, **hdu.header}
        self.names = [name.upper() for name in hdu.columns.names]

    def first(self, *names: str) -> str | None:
        return next((name for name in names if name in self.names), None)

    def keyword(self, name: str, default: float = 0.0) -> float:
        value = self.header.get(name)
        return float(value) if isinstance(value, int | float) else default

    def cells(self, name: str) -> np.ndarray:
        """A column as rows by channels, with NaN for its TNULL."""
        column, values = self.hdu.columns[name], np.array(self.hdu.data[name], dtype=float)
        if isinstance(column.null, int):
            values[values == column.null * (column.bscale or 1) + (column.bzero or 0)] = np.nan
        return values.reshape(len(values), -1)

    def seconds(self, name: str | None = None) -> float:
        """The seconds in the unit of a column, or of the keywords, which is TIMEUNIT."""
        of_time = self.hdu.columns["TIME"].unit if "TIME" in self.names else None
        own = self.hdu.columns[name].unit if name else self.header.get("TIMEUNIT")
        return seconds_per(self.path, str(own or of_time or self.header.get("TIMEUNIT", "")))

    def times(self, name: str) -> np.ndarray:
        return self.cells(name)[:, 0] * self.seconds(name)

    def time_zero(self) -> float:
        return self.keyword("TIMEZERO", self.keyword("TIMEZERI") + self.keyword("TIMEZERF")) * self.seconds()

    def zero(self, time: np.ndarray) -> float:
        """What to add to the file's times (s), so that they count from the trigger if it names one."""
        zero = self.time_zero()
        trigger, middle = self.keyword("TRIGTIME") * self.seconds(), np.nanmedian(time) + zero
        if trigger and abs(middle - trigger) < abs(middle):
            return zero - trigger
        return zero if self.seconds() == 1 else 0.0  # lcurve's is a date

    @property
    def triggered(self) -> bool:
        """Whether the file names a trigger. BATSE's times count from it already."""
        return bool(self.keyword("TRIGTIME") or self.keyword("TRIG-TIM"))

    @property
    def holds_events(self) -> bool:
        named = "EVENT" in f"{self.hdu.name} {self.header.get('HDUCLAS1')}".upper()
        return "TIME" in self.names and (named or bool(self.first(*_CHANNEL)))

    def signal(self) -> tuple[list[str], list[str]]:
        """The names of the columns of rates or counts, and of their errors. lcurve numbers its series."""
        numbered = [name for name in self.names if re.fullmatch(r"RATE_?\d|RATES", name)]
        if numbered and "RATE" not in self.names:
            errors = [self.first(name.replace("RATE", "ERROR"), f"{name}_ERR") for name in numbered]
            return numbered, [name for name in errors if name and all(errors)]
        error = self.first("ERROR", "RATE_ERR", "STAT_ERR")
        value = self.first("RATE", "COUNTS") if error else self.first("COUNTS", "RATE")
        return [value] if value else [], [error] if error else []


def _channels(
    table: _Table, bounds: _Table | None, count: int | None, band: Range
) -> tuple[np.ndarray | None, list[str]]:
    """Which of the table's ``count`` channels to use (None for all), and notes on the band that they make."""
    edges = np.array([[table.keyword("E_MIN", BAND[0])], [table.keyword("E_MAX", BAND[1])]])
    if bounds and "E_EDGES" in bounds.names:  # BATSE's, with a row for each detector
        every = bounds.cells("E_EDGES").mean(axis=0)
        edges = np.array([every[:-1], every[1:]])
    elif bounds:
        edges = np.array([bounds.cells(name)[:, 0] for name in ("E_MIN", "E_MAX")])
    known = bounds is not None and count in (None, edges.shape[1])
    if band and not known:
        raise InputError(f"{table.path}: no EBOUNDS table gives its channels' energies, so leave out --band.")
    mission, detector = (str(table.header.get(key, "")).upper() for key in ("INSTRUME", "DETNAM"))
    if mission in ("GBM", "BATSE") and not detector.startswith("B"):  # GBM's BGO begins at 200 keV
        if known:
            return _in_band(table.path, edges, band, mission)
        return None, [f"Every channel was summed, which may not be the band of {mission}'s durations."]
    chosen, (note,) = _in_band(table.path, edges, band)
    usual = np.allclose([edges[0, chosen].min(), edges[1, chosen].max()], BAND, rtol=0.1)
    return chosen if band else None, [] if usual else [
        f"{note} BAT's catalogue has {BAND[0]:g}-{BAND[1]:g} keV."
    ]


def _good_fraction(
    table: _Table, good: _Table | None, start: np.ndarray, stop: np.ndarray, zero: float
) -> tuple[np.ndarray, list[str]]:
    """The fraction of each bin that lies in the good time intervals. ``zero`` was added to the table's times."""
    if not good or not len(start):
        return np.ones(len(start)), []
    opens, closes = (np.sort(good.times(name)) for name in ("START", "STOP"))
    opens[1:] = np.maximum(opens[1:], closes[:-1])  # intervals may overlap
    knots = np.column_stack([opens, closes]).ravel()
    elapsed = np.repeat(np.append(0, np.cumsum(closes - opens)), 2)[1:-1]
    # The intervals may count from the table's TIMEZERO, from their own, or from the trigger.
    shifts = zero, zero - table.time_zero() + good.time_zero(), 0
    inside = max(
        (np.diff(np.interp([start, stop], knots + s, elapsed), axis=0)[0] for s in shifts), key=np.nansum
    )
    if not np.nansum(inside) > 0:
        return np.ones(len(start)), ["The good time intervals hold none of these times, and were ignored."]
    return inside / (stop - start), []


def _bins(table: _Table) -> dict[str, np.ndarray]:
    """``time``, as the file counts it, and ``width`` if the file tells it."""
    rows, step = len(table.hdu.data), table.keyword("TIMEDEL") * table.seconds()
    values = {ours: table.times(name) for ours, names in _BINS.items() if (name := table.first(*names))}
    if "TIME" in table.names:
        values["time"] = table.times("TIME")
    elif "TIMES" in table.names:  # BATSE's
        values["start"], values["stop"] = table.cells("TIMES").T * table.seconds("TIMES")
    elif "start" not in values:  # OGIP's equispaced form
        values["time"] = step * np.arange(rows)
    at_edge = "start" in values or "stop" in values
    if step and values.keys().isdisjoint({"width", "half"}):
        values["width"] = np.full(rows, step)
    values = with_bins(values)
    if "width" in values and not at_edge:
        values["time"] = values["time"] + (0.5 - table.keyword("TIMEPIXR", 0.5)) * values["width"]
    return values


def _near_trigger(table: _Table, time: np.ndarray, between: Range) -> tuple[np.ndarray, list[str]]:
    """Which of these times of raw counts to keep, and a note if the choice is ours."""
    first, last = between or NEAR_TRIGGER
    near = (time >= first) & (time <= last)
    if between:
        return near, []
    if not (table.triggered and near.any()) or near.all():
        return np.isfinite(time), []
    whole = f"{np.nanmin(time):.0f} to {np.nanmax(time):.0f} s"
    return near, [f"Only {first:g} to {last:g} s from the trigger were read, of the file's {whole}."]


def _binned(table: _Table, good: _Table | None, chosen: np.ndarray | None, between: Range) -> Columns:
    names, error_names = table.signal()
    bands, errors = ([table.cells(name) for name in which] for which in (names, error_names))
    if chosen is not None:
        bands, errors = ([cells[:, chosen] for cells in which] for which in (bands, errors))
    values, notes = summed("counts" if names == ["COUNTS"] else "rate", bands, errors)
    values |= _bins(table)
    values["time"] = time = values["time"] + (zero := table.zero(values["time"]))
    if "FRACEXP" in table.names:
        values["fracexp"] = table.cells("FRACEXP").min(axis=1)
    elif "EXPOSURE" in table.names:
        values["live"] = table.cells("EXPOSURE").mean(axis=1)
    keep = np.ones(len(values["time"]), dtype=bool)
    if not errors or table.header.get("BCKGSUBT") is False:
        keep, cut = _near_trigger(table, time, between)
        notes += cut
    half = values.get("width", 1e-3) / 2
    fraction, ignored = _good_fraction(table, good, time - half, time + half, zero)
    # Counts in a bin that is partly good are of no use unless the file says for how long it was exposed.
    unknown_exposure = "counts" in values and values.keys().isdisjoint({"fracexp", "live"})
    if (outside := keep & (fraction < (0.99 if unknown_exposure else 0.01))).any():
        notes.append(f"Left out for lying outside the good time intervals: {outside.sum()} bins.")
    keep, notes = keep & ~outside, notes + ignored
    bad = keep & (values.get("live", 1) <= 0)
    if "QUALITY" in table.names:
        bad |= keep & (table.cells("QUALITY") != 0).all(axis=1)
    if bad.any():
        notes.append(f"Left out for bad quality or no exposure: {bad.sum()} of {keep.sum()} bins.")
    keep &= ~bad
    return Columns({name: column[keep] for name, column in values.items()}, np.flatnonzero(keep) + 1, notes)


def _events(
    table: _Table, good: _Table | None, bounds: _Table | None, band: Range, between: Range, width: float
) -> Columns:
    """The counts of ``band``, in bins of ``width`` that lie wholly in good time."""
    if "MASK_WEIGHT" in table.names:
        raise InputError(
            f"{table.path}: BAT's events need their mask weights. Bin them with batbinevt first."
        )
    time = table.times("TIME")
    zero = table.zero(time)
    keep, notes = _near_trigger(table, time := time + zero, between)
    if not keep.any():
        raise InputError(f"{table.path}: no event lies in the times asked for.")
    first, last = time[keep].min(), time[keep].max()
    chosen, on_band = _channels(table, bounds, None, band)
    if bounds and chosen is not None:
        numbers = bounds.cells("CHANNEL")[:, 0] if "CHANNEL" in bounds.names else np.arange(len(chosen))
        keep &= np.isin(table.cells(table.first(*_CHANNEL) or "CHANNEL")[:, 0], numbers[chosen])
    width *= max(np.ceil((last - first) / width / MAX_ROWS), 1)
    edges = width * np.arange(np.ceil(first / width), np.floor(last / width) + 1)
    start, stop = edges[:-1], edges[1:]
    fraction, ignored = _good_fraction(table, good, start, stop, zero)
    whole, notes = fraction > 0.998, notes + on_band + ignored
    counts = np.diff(np.searchsorted(np.sort(time[keep]), edges)).astype(float)
    notes.append(f"{keep.sum():,} events were put in bins of {width:g} s, with no allowance for dead time.")
    values = with_bins({"start": start[whole], "stop": stop[whole], "counts": counts[whole]})
    return Columns(values, np.arange(1, whole.sum() + 1), notes)


def read_fits(path: Path, data: bytes, band: Range, between: Range, bin_width: float | None) -> Columns:
    """The first table of rates or counts against time, or else the events."""
    with fits.open(io.BytesIO(data)) as hdus:
        tables = [_Table(path, hdu, hdus[0].header) for hdu in hdus if hasattr(hdu, "columns")]
        tables = [table for table in tables if table.hdu.header["NAXIS2"]]

        def having(*names: str) -> _Table | None:
            return next((table for table in tables if set(names) <= set(table.names)), None)

        bounds, good = having("E_MIN", "E_MAX") or having("E_EDGES"), having("START", "STOP")
        for table in tables:
            equispaced = table.keyword("TIMEDEL") and "CHANNEL" not in table.names
            if table.signal()[0] and (table.first("TIME", "TIMES", *_BINS["start"]) or equispaced):
                if bin_width:
                    raise InputError(f"{path}: the file is binned already, so leave out --bin.")
                chosen, notes = _channels(table, bounds, table.cells(table.signal()[0][0]).shape[1], band)
                columns = _binned(table, good, chosen, between)
                return columns._replace(notes=columns.notes + notes, triggered=table.triggered)
        events = [table for table in tables if table.holds_events]
        if not events:
            raise InputError(
                f"{path}: no table has events, or times with RATE or COUNTS, so this is not a light curve."
            )
        table = max(events, key=lambda table: ("EVENT" in table.hdu.name, len(table.hdu.data)))
        columns = _events(table, good, bounds, band, between, bin_width or EVENT_BIN)
        if len(events) > 1:
            columns.notes.append(f"Of {len(events)} tables of events, only {table.hdu.name} was read.")
        return columns._replace(triggered=table.triggered)
