"""The sample and its threshold: Figure 1, and the calibration of section 2.1."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import norm

from grbcensus.plots.distributions import data_histogram
from grbcensus.plots.style import BLACK, BLUE, GREEN, GREY, RED, band, label, panels
from grbcensus.predictions.comparisons import untruncated_counts

C_EFF = r"$C_\mathrm{eff}$ (counts s$^{-1/2}$ per detector)"


def first_look(table: pd.DataFrame, fitted: pd.Series, known: pd.DataFrame) -> Figure:
    """What is measured of every burst, and what follows for those ``known`` to have a redshift."""
    figure, (left, middle, right) = panels(1, 3, size=(4.3, 4.0))
    for rows, color, marker, name in ((fitted, BLUE, "o", "fitted"), (~fitted, RED, "x", "cut")):
        part = table[rows]
        left.loglog(part.t_r45, part.fluence, marker, color=color, ms=3.5, label=f"{name} ({len(part)})")
    left.set(
        xlabel="duration $T_{r45}$ (s)",
        ylabel="fluence (erg cm$^{-2}$)",
        title="Longer bursts need more fluence",
    )
    left.legend(loc="upper left")
    middle.plot(known.z, known.log_eiso, "o", color=BLUE, ms=3.5)
    middle.set(xlabel=label("z"), ylabel=label("log_eiso"), title="Distant ones need more energy")
    right.plot(known.log_epeak, known.log_eiso, "o", color=BLUE, ms=3.5)
    right.set(
        xlabel=label("log_epeak"), ylabel=label("log_eiso"), title="Harder ones have more. Is that real?"
    )
    return figure


def fake_correlation(
    bursts: pd.DataFrame, limit: Callable[[np.ndarray], np.ndarray], lines: Mapping[str, tuple[float, float]]
) -> Figure:
    """A toy population, the threshold that hides part of it, and ``lines`` (slope, intercept) fitted to the rest."""
    figure, axes = panels(size=(7.0, 4.8))
    for rows, color, name in ((~bursts.seen, "0.8", "missed"), (bursts.seen, BLUE, "detected")):
        axes.plot(bursts.log_epeak[rows], bursts.log_eiso[rows], ".", color=color, ms=3, label=name)
    x = np.linspace(bursts.log_epeak.min(), bursts.log_epeak.max(), 100)
    axes.plot(x, limit(x), color=BLACK, lw=1, label="the threshold")
    for (name, line), color, dash in zip(lines.items(), (RED, GREEN), ("--", "-."), strict=True):
        axes.plot(x, np.polyval(line, x), dash, color=color, lw=2.5, label=name)
    axes.set(
        xlabel=label("log_epeak"),
        ylabel=label("log_eiso"),
        title="A SIMULATED population with no correlation",
    )
    figure.legend(loc="outside lower center", ncols=3, markerscale=3)
    return figure


def _counts_above(bursts: pd.DataFrame, levels: np.ndarray, years: float) -> np.ndarray:
    return np.array(
        [
            (part.log_c_eff.to_numpy() > np.log10(levels)[:, None]) @ part.weight.to_numpy() * years
            for _, part in bursts.groupby("draw")
        ]
    )


def log_n_log_s(
    groups: Mapping[str, pd.DataFrame], models: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]], years: float
) -> Figure:
    """Figure 1. ``groups`` have ``c_eff`` and ``limit``; ``models`` give bursts as detected and ten times deeper."""
    figure, axes = panels(size=(7.2, 5.2))
    levels = np.geomspace(0.1, 40, 60)
    for (name, group), color in zip(groups.items(), (BLUE, RED, GREEN), strict=True):
        if len(group):
            values, corrected = untruncated_counts(group.c_eff, group.limit)
            axes.step(
                values,
                np.arange(1, len(values) + 1),
                where="post",
                color=color,
                lw=2,
                label=f"data: {name} ({len(group)})",
            )
            axes.step(values, corrected, where="post", color=color, ls="--", lw=1.2)
        if name in models:
            band(axes, levels, _counts_above(models[name][0], levels, years), color, lw=0.8)
            axes.plot(
                levels, np.median(_counts_above(models[name][1], levels, years), axis=0), ":", color=color
            )
    for kind, name in (
        ("--", "data, corrected for truncation"),
        ("-", "model's mean, with 90% band"),
        (":", "model, ten times more sensitive"),
    ):
        axes.plot([], [], kind, color=GREY, lw=1, label=name)
    axes.set(
        xscale="log",
        yscale="log",
        xlim=(0.1, 40),
        ylim=(0.8, 600),
        xlabel=C_EFF,
        ylabel=r"bursts above $C_\mathrm{eff}$",
    )
    axes.legend(loc="upper right")
    return figure


def threshold(snr: pd.Series, c_eff: np.ndarray, centre: float, scatter: float, cut: float) -> Figure:
    """C_eff against S/N, each burst's threshold, and the turnover in C / C_min."""
    figure, (left, middle, right) = panels(1, 3, size=(4.4, 3.9))
    left.loglog(snr, c_eff, ".", color=BLACK, ms=4, label="long bursts")
    span = np.array([snr.min(), snr.max()])
    left.plot(span, centre * span / 10, color=BLUE, label=r"$C_\mathrm{min} \times$ (S/N)/10")
    left.axvline(cut, color=RED, ls="--", label="the cut")
    left.set(xlabel="S/N", ylabel=C_EFF)
    own = np.log10(c_eff * 10 / snr)[snr >= cut].dropna()
    edges, x = np.arange(-1.1, 0, 0.04), np.linspace(-1.1, 0, 200)
    data_histogram(middle, own, edges, name="bursts above the cut")
    middle.plot(x, len(own) * 0.04 * norm.pdf(x, np.log10(centre), scatter), color=BLUE, label="log-normal")
    middle.set(
        xlabel=r"$\log\, C_\mathrm{min}$ of each burst", ylabel="bursts per bin", ylim=(0, len(own) / 3.7)
    )
    data_histogram(right, np.log10(snr / 10), np.arange(-0.6, 2, 0.1))
    right.axvline(np.log10(cut / 10), color=RED, ls="--")
    right.set(xlabel="log (S/N over 10)", ylabel="bursts per bin")
    left.legend(), middle.legend()
    return figure


def coding_and_counts(
    coding: pd.Series,
    fields: Mapping[str, np.ndarray],
    epeak: pd.Series,
    residuals: np.ndarray,
    known: np.ndarray,
) -> Figure:
    """The coded fractions beside those that each field would give, and counts over the Band prediction."""
    figure, (left, right) = panels(1, 2)
    edges = np.arange(-1.5, 0.01, 0.1)
    data_histogram(left, np.log10(coding.dropna()), edges, name="sample")
    for (name, drawn), color in zip(fields.items(), (BLUE, RED), strict=True):
        left.stairs(
            np.histogram(np.log10(drawn), edges)[0] * coding.count() / len(drawn),
            edges,
            color=color,
            lw=1.6,
            label=name,
        )
    left.set(xlabel=r"$\log\, f_p$", ylabel="bursts per bin", yscale="log", ylim=(0.2, 400))
    for rows, color, marker, name in ((known, BLUE, "o", "with redshift"), (~known, RED, "x", "without")):
        right.plot(np.log10(epeak[rows]), residuals[rows], marker, color=color, ms=3.5, label=name)
    right.axhline(np.median(residuals), color=BLACK, lw=1, label="the fitted scale")
    binned = pd.DataFrame({"x": np.log10(epeak.to_numpy()), "y": residuals})
    binned = binned.groupby(pd.qcut(binned.x, 10, duplicates="drop"), observed=True).median()
    right.plot(binned.x, binned.y, "s--", color=BLACK, ms=5, label="median of each tenth")
    right.set(xlabel=label("log_epeak_obs"), ylabel="log (catalogue counts / predicted)")
    left.legend(loc="upper left"), right.legend()
    return figure


def rival_thresholds(snr: pd.Series, measures: Mapping[str, tuple[pd.Series, float]], cut: float) -> Figure:
    """S/N against other measures of brightness, each with the limit that a clean sample would need."""
    figure, axes = panels(1, len(measures), sharey=True)
    for panel, (name, (values, limit)) in zip(axes, measures.items(), strict=True):
        panel.loglog(values, snr, ".", color=BLACK, ms=4)
        panel.axhline(cut, color=RED, ls="--", label="the cut on S/N")
        panel.axvline(limit, color=BLUE, label="a limit that avoids the bursts below it")
        panel.set(xlabel=name)
    axes[0].set(ylabel="S/N")
    axes[0].legend(loc="upper left", frameon=True, framealpha=1)
    return figure
