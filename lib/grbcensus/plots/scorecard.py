"""The paper's claims beside our values: its main conclusions, and all of them."""

from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from grbcensus.paper.claims import _ours_text
from grbcensus.plots.style import BLUE, GREEN, GREY, RED, panels

_LOOKS = {
    "reproduced": (BLUE, "o"),
    "compatible": (GREEN, "D"),
    "differs": (RED, "X"),
    "no data": (GREY, ""),
    "": (GREY, "o"),
}
_STANDS = {"yes": ("stands", BLUE), "no": ("does not stand", RED), "undecided": ("undecided", GREEN)}
#: How an allowed range is drawn, by who set it.
_PAPERS_RANGE: dict[str, Any] = {"color": "0.82", "lw": 0}
_OUR_RANGE: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.6", "hatch": "////", "lw": 0.5}
_REACH = 4.0


def _range_look(claim: Any) -> dict[str, Any]:
    return _OUR_RANGE if claim.range.startswith("ours") else _PAPERS_RANGE


def _range_keys() -> list[Patch]:
    return [
        Patch(**_PAPERS_RANGE, label="the paper's range"),
        Patch(**_OUR_RANGE, label="a range that we set (±10%, or P ≥ 0.05)"),
    ]


def _complete(claims: pd.DataFrame) -> pd.DataFrame:
    """A scored table, with blanks for any of the columns that an earlier release did not write."""
    return claims.assign(**{name: claims.get(name, "") for name in ("range", "limit", "stands")})


def _draw_ours(panel: Axes, claim: Any, values: Any, row: float, size: float) -> None:
    """Our median and interval, which are ``values``. A limit is an arrow from its bound."""
    (color, marker), (middle, low, high) = _LOOKS[claim.verdict], values
    panel.plot([low, high], [row, row], color=color, lw=size / 4)
    if claim.limit:
        bound, marker = (high, "<") if claim.limit == "upper" else (low, ">")
        panel.plot(bound, row, "|", color=color, ms=1.5 * size, mew=size / 4)
    panel.plot(middle, row, marker, color=color, ms=size)


def _scaled(claim: pd.Series) -> tuple[np.ndarray, tuple[float, float]]:
    """Our median and bounds on a scale where the paper's range is -1 to 1, or a limit is at -1 or 1."""
    ours, low, high = claim[["ours", "low", "high"]].to_numpy(float), claim.paper_low, claim.paper_high
    if np.isfinite(high - low):
        half = (high - low) / 2
        unit = half or abs(low) / 100 or np.ptp(ours) / 2 or 1.0
        return (ours - low - half) / unit, (-1, 1) if half else (-0.05, 0.05)
    edge, side = (low, -1) if np.isfinite(low) else (high, 1)
    unit = max(abs(edge) / 4 if abs(edge) < 20 else 0, np.ptp(ours) / 2, abs(ours[0] - edge) / 3) or 1.0
    return (ours - edge) / unit + side, (side, -side * _REACH)


def _on_its_scale(panel: Axes, claim: Any) -> None:
    """Our value and interval over the range that the paper allows, on an axis of the claim's own numbers."""
    ends = np.array([claim.low, claim.high, claim.paper_low, claim.paper_high], dtype=float)
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = 0.12 * (high - low) or 1.0
    allowed = np.clip([claim.paper_low, claim.paper_high], low - margin, high + margin)
    panel.axvspan(allowed[0], allowed[1], 0.1, 0.9, **_range_look(claim))
    _draw_ours(panel, claim, (claim.ours, claim.low, claim.high), 0, 8)
    panel.set(xlim=(low - margin, high + margin), ylim=(-1, 1), yticks=[])
    panel.spines[["left", "right", "top"]].set_visible(False)
    panel.locator_params(axis="x", nbins=5)
    panel.tick_params(length=3, labelsize=9, pad=1)


def main_conclusions(claims: pd.DataFrame) -> Figure:
    """A row for each conclusion: whether it stands, and whether the number behind it is reproduced."""
    height = 0.68 * len(claims) + 1.3
    figure, axes = plt.subplots(len(claims), figsize=(12.5, height), layout="none", squeeze=False)
    figure.subplots_adjust(0.55, 0.45 / height, 0.77, 1 - 1.0 / height, hspace=1.0)
    for panel, claim in zip(axes.flat, _complete(claims).itertuples(), strict=True):
        _on_its_scale(panel, claim)
        write = partial(panel.text, transform=panel.transAxes, va="center")
        stands, color = _STANDS.get(claim.stands, ("", GREY))
        verdict = f"{claim.verdict} ({claim.cause})" if claim.cause else claim.verdict
        write(-2.47, 0.7, claim.conclusion, fontsize=11.5)
        write(-2.47, 0.0, claim.claim, fontsize=9.5, color="0.35")
        write(-0.68, 0.7, stands, fontsize=11.5, fontweight="bold", color=color)
        write(1.07, 0.7, verdict, fontsize=11.5, fontweight="bold", color=_LOOKS[claim.verdict][0])
        if np.isfinite(claim.ours):
            ours = _ours_text(claim, "z.3g" if abs(claim.ours) >= 1 else "z.2g").split(" (")[0]
            values = f"paper {claim.paper.split(' (')[0]}, ours {ours}"
            write(1.07, 0.0, values.replace("-", "−"), fontsize=9.5, color="0.35")
    heading = partial(axes[0, 0].text, y=1.9, transform=axes[0, 0].transAxes, fontsize=12, fontweight="bold")
    heading(-2.47, s="Does the conclusion stand?")
    heading(0.0, s="Is the number behind it reproduced?")
    ours_key = Line2D([], [], color="0.2", marker="o", label="ours, with its 90% interval")
    limit_key = Line2D([], [], color="0.2", marker="<", label="a limit")
    figure.legend(handles=[*_range_keys(), ours_key, limit_key], loc="upper center", ncols=4, fontsize=10.5)
    return figure


def scorecard(claims: pd.DataFrame, columns: int = 3) -> Figure:
    """A row a claim: our interval against the range that the paper allows, with both values in words."""
    per_column = -(-len(claims) // columns)
    figure, axes = panels(1, columns, size=(7.4, 0.235 * per_column + 0.8))
    for k, panel in enumerate(axes):
        part = _complete(claims).iloc[k * per_column : (k + 1) * per_column]
        for row, (_, claim) in enumerate(part.iterrows()):
            color = _LOOKS[claim.verdict][0]
            text = "no data"
            if np.isfinite(claim.ours):
                ours, allowed = _scaled(claim)
                panel.fill_between(allowed, row - 0.3, row + 0.3, **_range_look(claim))
                _draw_ours(panel, claim, ours.clip(-_REACH, _REACH), row, 6)
                text = _ours_text(claim).split(" (")[0]
            panel.text(
                _REACH + 0.5,
                row,
                f"{claim.paper.split(' (')[0]}  |  {text}",
                va="center",
                fontsize=9.5,
                color=color,
            )
        panel.set_yticks(
            range(len(part)),
            [f"{c.claim} [{c.section.replace('Table ', 'T')}]" for c in part.itertuples()],
            fontsize=9.5,
        )
        panel.set(ylim=(per_column - 0.4, -0.6), xlim=(-_REACH - 0.3, _REACH + 0.3), xticks=[])
        panel.text(_REACH + 0.5, -1.3, "paper  |  ours", fontsize=10, fontweight="bold")
        panel.tick_params(length=0)
    tally = claims.verdict.value_counts()
    keys = [
        Line2D([], [], color=c, marker=m, label=f"{v} ({tally.get(v, 0)})")
        for v, (c, m) in _LOOKS.items()
        if v
    ]
    figure.legend(
        handles=[*_range_keys(), *keys],
        loc="outside upper center",
        ncols=6,
        fontsize=11.5,
    )
    return figure
