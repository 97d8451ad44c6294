"""Checks of the inference: ranks, coverage and the map of the second solution."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from scipy.stats import binom

from grbcensus.plots._joint import joint_plot
from grbcensus.plots.style import BLACK, BLUE, CYCLE, GREY, RED, label, panels


def rank_histograms(ranks: pd.DataFrame, color: str = BLUE, bins: int = 10) -> Figure:
    """Where the truth fell in each parameter's posterior. The band holds 99% of a uniform's bins."""
    figure, axes = panels(3, 6, size=(2.2, 1.9), sharex=True, sharey=True)
    for panel, (name, part) in zip(axes, ranks.groupby("parameter", sort=False), strict=False):
        panel.axhspan(*binom.interval(0.99, len(part), 1 / bins), color="0.88", lw=0)
        panel.hist(part["rank"], np.linspace(0, 1, bins + 1), color=color, histtype="step", lw=1.8)
        panel.set_title(label(name))
    axes[-1].remove()
    figure.supxlabel(
        "fraction of the posterior below the true value (grey: 99% range if calibrated)", fontsize=11
    )
    figure.supylabel("SIMULATED catalogues", fontsize=11)
    return figure


def coverage(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """How often the 90% interval held the truth. Each table has ``parameter``, ``covered`` and ``universes``."""
    figure, axes = panels(size=(9.5, 4.0))
    for (name, table), color, marker in zip(tables.items(), (BLUE, RED), "os", strict=False):
        axes.plot(
            [label(p) for p in table.parameter],
            table.covered,
            marker,
            color=color,
            label=f"{name} ({table.universes.iloc[0]} mocks)",
        )
    count = next(iter(tables.values())).universes.iloc[0]
    axes.axhspan(
        *np.divide(binom.interval(0.99, count, 0.9), count),
        color="0.88",
        lw=0,
        label=f"99% range for {count}, if calibrated",
    )
    axes.axhline(0.9, color=BLACK, lw=1)
    axes.set(ylim=(-0.03, 1.03), ylabel="fraction of 90% intervals\nthat hold the SIMULATED truth")
    axes.tick_params(axis="x", rotation=90)
    if any(table.parameter.str.startswith("follow_").any() for table in tables.values()):
        axes.set_xlabel(r"$\eta$: terms in the log odds that a redshift is known. $e$: a survey's exposure.")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def recovery(draws: Mapping[str, pd.DataFrame], truths: Mapping[str, Mapping[str, float]]) -> Figure:
    """Posterior draws of luminosity evolution against rate evolution, for each simulated universe."""
    grid = joint_plot({f"SIMULATED: {name}": table for name, table in draws.items()}, "alpha_z", "g1")
    true = pd.DataFrame(map(dict, truths.values()))
    sns.scatterplot(
        true, x="alpha_z", y="g1", marker="*", color=BLACK, s=250, label="truth", ax=grid.ax_joint
    )
    grid.set_axis_labels(r"luminosity evolution $\alpha_z$", "rate evolution $g_1$")
    return grid.figure


def modes(particles: pd.DataFrame, boundary: float) -> Figure:
    """The tempered draws against log σ_L, with the default prior's upper bound on it."""
    names = ("a_L", "alpha_E", "alpha_z", "g1", "beta_E")
    figure, axes = panels(2, 3, size=(4.2, 3.3), sharex=True)
    for (run, part), color in zip(particles.groupby("run"), CYCLE, strict=False):
        axes[0].hist(
            part.log_sigma_L,
            np.linspace(-3, 0.3, 34),
            density=True,
            histtype="step",
            color=color,
            lw=1.5,
            label=f"SMC run {run}",
        )
        for panel, name in zip(axes[1:], names, strict=True):
            panel.plot(part.log_sigma_L, part[name], ".", color=color, ms=2, alpha=0.5)
    for panel, name in zip(axes, ("posterior density", *names), strict=True):
        panel.axvline(boundary, color=GREY, ls="--", label="bound of the default prior")
        panel.set(xlabel=label("log_sigma_L"), ylabel=label(name))
    axes[0].legend(loc="upper left")
    return figure
