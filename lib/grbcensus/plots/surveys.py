"""The calibration of BAT against GBM, and how complete each survey is."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from grbcensus.calibration.spectra import EPOCHS
from grbcensus.catalog import agreement, durations, epeak
from grbcensus.catalog.bursts import Catalog
from grbcensus.catalog.constants import constants
from grbcensus.catalog.selection import SAFE_CUTS
from grbcensus.detectors.descriptions import detector
from grbcensus.plots.style import BLACK, BLUE, GREEN, GREY, RED, band, panels

_GBM_EPEAK = r"GBM's $E_\mathrm{pk}$ (keV)"
_EFFECTIVE = r"effective fluence (erg cm$^{-2}$ s$^{-1/2}$)"


def spectra(predicted: pd.DataFrame, ratios: pd.DataFrame, rng: np.random.Generator) -> Figure:
    """The held-out bursts: BAT's index, its prediction of Epk and its fluence, against GBM's Epk."""
    figure, axes = panels(2, 2, size=(5.0, 3.9))
    data, ratios, fit = predicted[predicted.held_out], ratios[ratios.held_out], constants()
    x = np.linspace(0.8, 3.7, 40)
    error = np.median(epeak.index_errors(data))
    mocks = epeak.simulate_bat_index(np.broadcast_to(x, (20_000, len(x))), error, pd.NaT, rng)
    band(axes[0], 10**x, mocks, label="calibration, with 90% of bursts")
    axes[0].plot(data.gbm_epeak, data["index"], ".", color=BLACK, label="held-out bursts")
    axes[0].set(ylabel="BAT's power-law index")

    inside = data["rank"].between(0.05, 0.95)
    for part, color, label in ((data[inside], GREY, "holds GBM's value"), (data[~inside], RED, "misses it")):
        middle = 10**part.middle
        errors = [middle - 10**part.low, 10**part.high - middle]
        axes[1].errorbar(
            part.gbm_epeak, middle, errors, fmt=".", color=color, lw=0.6, label=f"90% interval {label}"
        )
    axes[1].plot(10**x, 10**x, color=BLACK, lw=1)
    axes[1].set(yscale="log", ylabel=r"$E_\mathrm{pk}$ from BAT alone (keV)")

    for first, end, color, style in zip(
        EPOCHS, EPOCHS[1:], (BLUE, RED, GREEN), ("-", "--", "-."), strict=False
    ):
        ranks = data["rank"][data.time.dt.year.between(first, end - 1)]
        axes[2].ecdf(ranks, color=color, ls=style, label=f"{first}-{end - 1} ({len(ranks)} bursts)")
    axes[2].plot([0, 1], [0, 1], color=BLACK, lw=1, label="if calibrated")
    axes[2].set(xlabel="rank of GBM's value in BAT's prediction", ylabel="fraction of bursts below")

    offset, scatter = (
        fit["bat_fluence_offset"],
        np.hypot(fit["bat_fluence_scatter"], ratios.ratio_error.median()),
    )
    axes[3].axhspan(offset - 1.645 * scatter, offset + 1.645 * scatter, color=BLUE, alpha=0.2, lw=0)
    axes[3].axhline(offset, color=BLUE, label="calibration, with 90% of bursts")
    axes[3].plot(ratios.gbm_epeak, ratios.ratio, ".", color=BLACK)
    axes[3].set(ylabel="log$_{10}$ BAT's fluence / GBM's prediction")
    for panel in axes[[0, 1, 3]]:
        panel.set(xscale="log", xlabel=_GBM_EPEAK)
    for panel in axes:
        panel.legend()
    return figure


def estimated_durations(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Each instrument's estimate of T_r45 against Butler's measurement."""
    figure, axes = panels(1, len(tables), size=(4.6, 4.0), sharex=True, sharey=True)
    ends = np.array([0.1, 300])
    for panel, (name, table) in zip(axes, tables.items(), strict=True):
        value, error = durations.estimate(table, name)
        reach = 10 ** (1.645 * np.nanmedian(error))
        panel.fill_between(
            ends, ends / reach, ends * reach, color=BLUE, alpha=0.2, lw=0, label="stated 90% range"
        )
        panel.loglog(10**table.true, 10**value, ".", color=BLACK, ms=3)
        panel.plot(ends, ends, color=BLUE)
        panel.set(xlabel=r"Butler's $T_{r45}$ (s)", ylabel=f"estimate from {name.upper()}'s table (s)")
        panel.legend(loc="upper left")
    return figure


def completeness(uncut: Mapping[str, Catalog], shares: Mapping[str, pd.DataFrame]) -> Figure:
    """Above, each survey's counts and its cut. Below, its share of the other's bursts, beside its prior exposure."""
    figure, axes = panels(2, 2, size=(5.0, 3.5), sharex="col")
    for top, bottom, (name, catalog) in zip(axes[:2], axes[2:], uncut.items(), strict=True):
        cut, share, trigger = SAFE_CUTS[name], shares[name], detector(name)
        edges = cut.minimum * 10 ** np.arange(-0.8, 1.81, 0.1)
        top.hist(cut.values(catalog), edges, histtype="step", color=BLACK, log=True)
        top.set(xscale="log", title=catalog.label, ylabel="bursts in 0.1 dex")
        bottom.errorbar(np.sqrt(share.low * share.high), share.share, share.error, fmt="o", color=BLACK)
        low, high = trigger.exposure * np.exp(np.array([-1.645, 1.645]) * trigger.exposure_error)
        bottom.axhspan(low, high, color=BLUE, alpha=0.2, lw=0, label="prior on the exposure (90%)")
        bottom.set(xlabel=f"{cut.band[0]:g}-{cut.band[1]:g} keV {_EFFECTIVE}", ylim=(0, None))
        bottom.set(ylabel=f"fraction of the other's bursts\nthat {name.upper()} saw")
        bottom.legend(loc="lower right")
        top.axvline(cut.minimum, color=RED, ls="--", label="completeness limit")
        bottom.axvline(cut.minimum, color=RED, ls="--")
        top.legend()
    return figure


def coded_fractions(catalog: Catalog, names: tuple[str, ...] = ("bat", "swift")) -> Figure:
    """The ranks of a catalogue's coded fractions under the fields of some detectors."""
    figure, axes = panels()
    for name, color, style in zip(names, (BLUE, RED), ("-", "--"), strict=True):
        ranks = agreement.coding_ranks(catalog, detector(name))["rank"]
        axes.ecdf(ranks, color=color, ls=style, label=f"the field of “{name}”")
    axes.plot([0, 1], [0, 1], color=BLACK, lw=1, label="if the field is right")
    axes.set(
        xlabel="rank of a burst's coded fraction among those expected", ylabel="fraction of bursts below"
    )
    axes.legend()
    return figure
