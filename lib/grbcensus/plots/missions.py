"""The model beside earlier missions: Figures 4, 5 and 6, and the detectors' sensitivities."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from grbcensus.detectors.instrument import Detector
from grbcensus.plots._joint import contours
from grbcensus.plots.distributions import beside_model, data_histogram, model_curves
from grbcensus.plots.style import (
    BLACK,
    BLUE,
    CYCLE,
    DASHES,
    GREEN,
    GREY,
    RED,
    band,
    label,
    literal,
    panels,
    plain_log_ticks,
)


def sensitivities(instruments: Sequence[Detector], efficiency: pd.DataFrame | None) -> Figure:
    """Each detector's threshold against Epk, and BATSE's computed efficiency beside the 4B catalogue's."""
    figure, (left, right) = panels(1, 2)
    epeak = np.geomspace(2, 5000, 100)
    for k, detector in enumerate(instruments):
        left.loglog(
            epeak,
            detector.fluence_limit(epeak),
            DASHES[k % 4],
            color=CYCLE[k],
            label=literal(detector.label),
        )
    left.set(
        xlabel=r"$E_\mathrm{pk,obs}$ (keV)",
        ylabel=r"minimum fluence / $\sqrt{T_{r45}}$ (erg cm$^{-2}$ s$^{-1/2}$)",
        ylim=(4e-9, 1e-4),
    )
    left.legend(ncols=2, loc="upper center")
    if efficiency is None:
        right.remove()
        return figure
    right.plot(
        efficiency.peak_flux, efficiency.computed, color=BLUE, label="from the response and background"
    )
    right.plot(efficiency.peak_flux, efficiency.catalog_4b, "o", color=BLACK, ms=4, label="4B catalogue")
    right.set(
        xlabel=r"1024 ms peak flux, 50-300 keV (photons cm$^{-2}$ s$^{-1}$)",
        ylabel="BATSE trigger efficiency",
        xlim=(0.15, 0.8),
    )
    right.legend(loc="lower right")
    return figure


def epeak_by_mission(missions: Mapping[str, tuple[pd.DataFrame, pd.DataFrame | None]]) -> Figure:
    """Figure 4: a panel for each mission's simulated bursts, with its real ones where we have them."""
    figure, axes = panels(2, 2, size=(5.0, 3.5))
    edges = np.arange(0.2, 3.7, 0.15)
    for panel, (name, (bursts, data)) in zip(axes, missions.items(), strict=True):
        if data is None:
            band(panel, *model_curves(bursts, "log_epeak_obs", edges, 100), label="model; no data")
            panel.set(xlabel=label("log_epeak_obs"), ylabel="per cent per bin", xlim=edges[[0, -1]])
        else:
            beside_model(panel, data, bursts, "log_epeak_obs", edges, f"{len(data)} bursts")
        panel.set_title(name)
        panel.legend(loc="upper left")
    return figure


def energies(
    samples: Mapping[str, tuple[pd.DataFrame, pd.DataFrame | None]],
    log_eiso: np.ndarray,
    intrinsic: np.ndarray,
) -> Figure:
    """Figure 5: Eiso per year of Swift. ``intrinsic`` is the rate per dex with no threshold, by draw."""
    figure, axes = panels(size=(7.0, 4.8))
    edges = np.arange(49.5, 55.6, 0.5)
    for (name, (bursts, data)), color, marker in zip(samples.items(), (BLUE, RED), "os", strict=True):
        band(axes, *model_curves(bursts, "log_eiso", edges), color, label=f"{name}: model")
        if data is not None:
            rate = bursts.groupby("draw").weight.sum().median()
            data_histogram(
                axes,
                data.log_eiso,
                edges,
                color,
                rate / len(data),
                f"{name}: {len(data)} bursts, scaled to the model",
                marker,
            )
    axes.plot(log_eiso, 0.5 * np.median(intrinsic, axis=0), ":", color=BLACK, label="no threshold")
    axes.set(
        yscale="log",
        ylim=(0.05, 2000),
        xlim=edges[[0, -1]],
        xlabel=label("log_eiso"),
        ylabel="bursts a year per 0.5 dex",
    )
    axes.legend(loc="upper right")
    return figure


def correlation_plane(
    bursts: Mapping[str, pd.DataFrame],
    data: Mapping[str, pd.DataFrame | None],
    fit: tuple[float, float, float] | None,
    errors: tuple[float, float],
) -> Figure:
    """Figure 6. ``fit`` is the slope, intercept and scatter of log Epk on log Eiso before Swift."""
    figure, (left, right) = panels(1, 2, size=(6.2, 5.0))
    x = np.array([48.5, 56])
    for (name, real), color, marker in zip(data.items(), (BLUE, RED), "os", strict=True):
        contours(left, bursts[name], "log_eiso", "log_epeak", color, linewidths=1.3)
        left.plot([], [], color=color, label=f"{name} model: 50% and 90%")
        if real is not None:
            left.plot(real.log_eiso, real.log_epeak, marker, color=color, ms=3.5, label=f"{name} bursts")
    if fit is not None:
        for shift, kind in ((0, "-"), (-fit[2], ":"), (fit[2], ":")):
            left.plot(
                x,
                fit[0] * x + fit[1] + shift,
                kind,
                color=GREEN,
                lw=1,
                label=None if shift else "pre-Swift fit and scatter",
            )
    left.errorbar(54.5, 1.2, errors[1], errors[0], color=GREY, label="typical Swift error, 90%")
    left.set(xlabel=label("log_eiso"), ylabel=label("log_epeak"), xlim=(49, 55.5), ylim=(0.7, 4.6), title="A")
    left.legend(loc="upper left", ncols=2, fontsize=8.5)

    edges = np.arange(50, 55, 0.2)
    for k, (name, simulated) in enumerate(bursts.items()):
        log_l, curves = model_curves(simulated, "log_luminosity", edges, 5.0)
        if k == 0:  # the other detectors' bands would only hide this one
            band(right, log_l, curves, label=f"{name} model, with 90% band")
        else:
            right.plot(log_l, np.median(curves, axis=0), DASHES[k % 4], color=CYCLE[k], label=f"{name} model")
    if (swift := next(iter(data.values()))) is not None:
        data_histogram(right, swift.log_luminosity, edges[::2], scale=2.5 / len(swift), name="Swift bursts")
    right.set(xlabel=label("log_luminosity"), ylabel="fraction per dex", title="B", xlim=(50, 54.8))
    right.legend(loc="upper left")
    return figure


def profile(x: np.ndarray, curves: Mapping[str, np.ndarray], published: float) -> Figure:
    """The cost in -2 ln L of a narrow luminosity function, against the σ_L at which it is held."""
    figure, axes = panels(size=(6.4, 4.2))
    for (name, values), color, marker in zip(curves.items(), CYCLE, "os", strict=False):
        axes.semilogx(x, values, f"{marker}-", color=color, label=name)
    axes.axhline(published, color=BLACK, ls="--", label="the paper's value for $a_L = 2$")
    axes.set(xlabel=r"$\sigma_L$ (dex)", ylabel=r"$-2\,\Delta \ln \mathcal{L}$ from the best fit")
    plain_log_ticks(axes.xaxis, x)
    axes.legend(loc="upper right", bbox_to_anchor=(1, 0.92))
    return figure
