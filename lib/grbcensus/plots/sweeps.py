"""The comparison plot of a sweep."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from grbcensus.plots.style import BLUE, label, literal

_MOST_PANELS, _MOST_POINTS = 40, 40
_NAMING = ("z_min", "z_max")  # numbers that say which row this is, and are not results


def _long_form(table: pd.DataFrame, grid: Sequence[str]) -> pd.DataFrame:
    """A row a number: its ``point``, what ``quantity`` it is, and its ``median``, ``low`` and ``high``."""
    results = table.drop(columns=[*grid, "seed", "origin"], errors="ignore")
    keys = [c for c in results if c in _NAMING or not pd.api.types.is_numeric_dtype(results[c])]
    point = table[list(grid)].astype(str).agg(", ".join, axis=1)
    words = [
        [f"{key} {row[key]:g}" if key in _NAMING else str(row[key]) for key in keys]
        for _, row in results.iterrows()
    ]
    if {"median", "low", "high"} <= set(results):
        quantity = [", ".join(map(label, row)) for row in words]
        return results[["median", "low", "high"]].assign(point=point, quantity=quantity)
    parts = [
        pd.DataFrame(
            {
                "point": point,
                "quantity": [", ".join(map(label, [*row, column])) for row in words],
                "median": results[column],
            }
        )
        for column in results.columns.drop(keys)
    ]
    return (
        pd.concat(parts).assign(low=lambda t: t["median"], high=lambda t: t["median"])
        if parts
        else pd.DataFrame()
    )


def comparison(table: pd.DataFrame, grid: Sequence[str]) -> Figure | None:
    """A panel for each quantity in a sweep's table and a row for each point, or None if it has no numbers."""
    long = _long_form(table, grid) if len(table) else table
    if not len(long):
        return None
    quantities, points = (list(dict.fromkeys(long[column])) for column in ("quantity", "point"))
    cropped = len(quantities) > _MOST_PANELS or len(points) > _MOST_POINTS
    quantities, points = quantities[:_MOST_PANELS], points[:_MOST_POINTS]
    columns = min(len(quantities), 6 if len(quantities) > 18 else 3)
    rows = -(-len(quantities) // columns)
    figure, axes = plt.subplots(
        rows,
        columns,
        figsize=(1.5 + 2.9 * columns, 0.4 + rows * (0.8 + 0.28 * len(points))),
        sharey=True,
        squeeze=False,
        layout="constrained",
    )
    for panel, quantity in zip(axes.flat, quantities, strict=False):
        part = long[(long.quantity == quantity) & long.point.isin(points)]
        y = part.point.map(points.index)
        panel.hlines(y, part.low, part.high, color=BLUE)
        panel.plot(part["median"], y, "o", color=BLUE)
        panel.set(xlabel=quantity, ylim=(len(points) - 0.5, -0.5))
        panel.set_yticks(range(len(points)), [literal(point[-40:]) for point in points])
        panel.locator_params(axis="x", nbins=4)
    for panel in axes.flat[len(quantities) :]:
        panel.remove()
    figure.supylabel(literal(", ".join(grid)))
    title = "Values, with 90% intervals where given"
    figure.suptitle(f"{title}; the first panels and points only" if cropped else title, fontsize=11)
    return figure
