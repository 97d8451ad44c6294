"""Light curves beside what was measured in them, and how well the measurement recovers the truth."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from grbcensus.lightcurve.measurement import DETECTION, Measurement, time_of_fraction
from grbcensus.lightcurve.series import LightCurve
from grbcensus.plots import style

LABELS = {"t90": "$T_{90}$", "t50": "$T_{50}$", "t_r45": "$T_{r45}$", "counts": "counts", "snr": "S/N"}
_UNITS = {"t90": " (s)", "t50": " (s)", "t_r45": " (s)", "counts": " (per detector)", "snr": ""}
_RATE = "rate (counts/s)"


def _steps(axes: Axes, curve: LightCurve, rate: np.ndarray, **line: object) -> None:
    """A histogram's outline that breaks at gaps."""
    gap = np.flatnonzero(curve.start[1:] - curve.stop[:-1] > curve.exposure[:-1] / 2) + 1
    time = np.insert(np.column_stack([curve.start, curve.stop]), gap, np.nan, axis=0)
    axes.plot(time.ravel(), np.insert(rate, gap, np.nan).repeat(2), **line)  # type: ignore[arg-type]


def _data(axes: Axes, curve: LightCurve, bins: int, zero: bool = True) -> None:
    """The curve in about this many bins, none of which spans a gap."""
    gaps = np.flatnonzero(curve.start[1:] - curve.stop[:-1] > 10 * curve.exposure[:-1]) + 1
    shown = curve.merged(np.unique([*range(0, len(curve), -(-len(curve) // bins)), *gaps, len(curve)]))
    label = f"data, {np.median(shown.exposure):.2g} s bins"
    _steps(axes, shown, shown.rate, color=style.GREY, linewidth=0.7, label=label)
    if zero:
        axes.axhline(0, color=style.BLACK, linewidth=0.5)
    axes.set(xlabel="time (s)", ylabel=_RATE, xlim=(curve.start[0], curve.stop[-1]))


def _whole(axes: Axes, curve: LightCurve) -> None:
    """All of the curve. If a background was fitted, the data are shown with it, beside the fit."""
    if curve.background is None:
        return _data(axes, curve, 600)
    level = curve.background.rate(curve.time)
    _data(axes, replace(curve, rate=curve.rate + level), 600, zero=False)
    axes.plot(curve.time, level, color=style.RED, linewidth=1.1, label="fitted background")
    for index, rival in enumerate(curve.background.rivals):
        label = None if index else "other choices of quiet time"
        axes.plot(curve.time, rival.rate(curve.time), ":", color=style.BLUE, linewidth=0.9, label=label)


def _burst(axes: Axes, curve: LightCurve, result: Measurement) -> None:
    start, stop = result.burst.start[0], result.burst.stop[-1]
    _data(axes, curve.between(start - (stop - start) / 6, stop + (stop - start) / 6), 400)
    _steps(axes, result.burst, result.model, color=style.BLUE, linewidth=1.1, label="denoised")
    axes.axvspan(start, stop, color=style.SKY, alpha=0.15, linewidth=0, label="burst interval")


def measurement(curve: LightCurve, result: Measurement | None) -> Figure:
    """The whole curve, then any burst beside its denoised rate, then the burst's cumulative counts."""
    if result is None:
        figure, whole = style.panels(size=(9, 3.4))
        _whole(whole, curve)
        whole.set_title(f"{style.literal(curve.name)}: no burst found")
        whole.legend()
        return figure
    figure, (whole, near, cumulative) = style.panels(3, 1, size=(9, 2.7))
    burst, row = result.burst, result.row()
    _whole(whole, curve)
    whole.axvspan(row["t_start"], row["t_stop"], color=style.SKY, alpha=0.15, linewidth=0)
    numbers = [f"{label} {result.text(name)}" for name, label in LABELS.items()]
    verdict = f": FAILS ITS CHECKS ({', '.join(result.flags)})" if result.flags else ""
    whole.set_title(f"{style.literal(curve.name)}{verdict}\n{',  '.join(numbers)}", fontsize=10.5)
    _burst(near, curve, result)
    near.hlines(
        0.97,
        *result.window,
        style.GREEN,
        linewidth=3,
        label="window of largest S/N",
        transform=near.get_xaxis_transform(),
    )
    near.margins(y=0.1)
    counts = np.append(0, np.cumsum(burst.counts))
    cumulative.plot(np.append(burst.start[0], burst.stop), counts, color=style.GREY, label="data")
    for name, first, color, marker in (("t90", 0.05, style.RED, "o"), ("t50", 0.25, style.BLUE, "s")):
        fractions = np.array([first, 1 - first])
        times = [time_of_fraction(burst, fraction) for fraction in fractions]
        cumulative.plot(times, fractions * counts[-1], marker, color=color, label=f"ends of {LABELS[name]}")
    cumulative.set(xlabel="time (s)", ylabel="cumulative counts", xlim=near.get_xlim())
    for axes in (whole, near, cumulative):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def gallery(curves: Mapping[str, LightCurve], results: Mapping[str, Measurement]) -> Figure:
    """Each burst beside its denoised rate, four to a row."""
    figure, panels = style.panels(-(-len(curves) // 4), 4, size=(3.2, 2.2))
    for axes, (name, curve) in zip(panels, curves.items(), strict=False):
        _burst(axes, curve, results[name])
        axes.set(xlabel="", ylabel="", title=style.literal(name))
    handles = panels[0].get_legend_handles_labels()[0]
    figure.legend(handles, ["data", "denoised", "burst interval"], loc="outside upper center", ncols=3)
    figure.supxlabel("time since the trigger (s)")
    figure.supylabel("rate (counts/s per detector)")
    return figure


def against_catalog(ours: pd.DataFrame, catalog: pd.DataFrame) -> Figure:
    """Our values over the catalogue's, for tables indexed alike by burst. The extremes are named."""
    names = ("t_r45", "counts", "snr", "t90")
    figure, panels = style.panels(2, 2, size=(5.2, 3.4))
    for axes, name in zip(panels, names, strict=True):
        theirs = catalog[name]
        dex = np.log10(ours[name] / theirs)
        axes.axhspan(-0.05, 0.05, color=style.GREY, alpha=0.15, linewidth=0, label="±0.05 dex")
        axes.axhline(0, color=style.BLACK, linewidth=0.5)
        error = ours[f"{name}_err"] / ours[name] / np.log(10)
        axes.errorbar(theirs, dex, error, fmt="o", markersize=4, color=style.BLUE, label="burst, with our 1σ")
        for burst in dex.index[dex.isin([dex.min(), dex.max()]) & (dex.abs() > 0.05)]:
            left = theirs[burst] > np.sqrt(theirs.min() * theirs.max())
            place = {"xytext": (-6 if left else 6, 0), "ha": "right" if left else "left", "va": "center"}
            axes.annotate(burst, (theirs[burst], dex[burst]), textcoords="offset points", size=8.5, **place)
        axes.set(xscale="log", xlabel=f"catalogue {LABELS[name]}{_UNITS[name]}")
        axes.set(ylabel="log$_{10}$(ours / catalogue)")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def recovery(trials: Mapping[str, pd.DataFrame], noise_snr: np.ndarray) -> Figure:
    """Measured over true values for each set of trials, and the largest S/N in curves of pure noise."""
    figure, panels = style.panels(2, 2, size=(5.4, 3.5))
    for axes, name in zip(panels, ("t_r45", "counts", "t90"), strict=False):
        for position, table in enumerate(trials.values()):
            rows = table[table.quantity == name].dropna(subset="measured")
            dex = np.log10(rows.measured / rows.true)
            low, lower, median, upper, high = np.quantile(dex, [0.05, 0.25, 0.5, 0.75, 0.95])
            axes.plot([low, high], [position] * 2, color=style.SKY, label="90% of trials")
            axes.plot([lower, upper], [position] * 2, color=style.BLUE, linewidth=5, label="50%")
            axes.plot(median, position, "|", color=style.RED, markersize=13, mew=2, label="median")
        axes.axvline(0, color=style.BLACK, linewidth=0.5)
        axes.set_yticks(range(len(trials)), list(trials), fontsize=9)
        axes.set(xlabel=f"{LABELS[name]}: log$_{{10}}$(measured / true)", ylim=(len(trials) - 0.5, -0.5))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles[:3], labels[:3], loc="outside upper center", ncols=3)
    panels[3].hist(noise_snr, 30, color=style.GREY, label="SIMULATED noise")
    panels[3].axvline(DETECTION, color=style.RED, label="a burst needs")
    panels[3].set(xlabel="largest S/N in any window", ylabel="curves")
    panels[3].legend(loc="upper right", bbox_to_anchor=(0.93, 1))
    return figure
