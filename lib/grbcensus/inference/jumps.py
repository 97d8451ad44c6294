"""The final chains: PyMC's NUTS, with a step method of ours that jumps to anywhere in the posterior.

In ridge coordinates the parameters are nearly independent. So redrawing some of them from their pilot histograms
is often accepted, and crosses a whole ridge for one likelihood call. NUTS reaches what the histograms miss. The
jumps have a Metropolis-Hastings test, so poor pilots cost time and bias nothing.
"""

from typing import Any, ClassVar

import numpy as np
from scipy.ndimage import gaussian_filter1d

from grbcensus.inference._sampling import COMPILE, pm, ridge_model, sample
from grbcensus.inference.ridge import Ridge
from grbcensus.inference.running import Chains, Density, _Density
from grbcensus.likelihood.protocol import Target

#: The fraction of the coordinates that each jump redraws, for the jumps that come before each step of NUTS.
_FRACTIONS = (1.0, 0.5, 1.0, 0.25, 1.0, 0.5)
_REACH, _BIN = 10.0, 0.1  # of the histograms
#: At most 7 leapfrog steps a draw. The jumps cross the long distances, so deeper trees cost more than they gain.
_MAX_TREEDEPTH = 3
#: A target acceptance rate above this shortens the steps, so the trees may then be one level deeper.
_CAUTIOUS = 0.8


class _Histograms:
    """Each coordinate's smoothed density in the pilots, with a little added in wide tails."""

    def __init__(self, pilots: np.ndarray) -> None:
        self.edges = np.linspace(-_REACH, _REACH, round(2 * _REACH / _BIN) + 1)
        counts = np.array([np.histogram(column, self.edges)[0] for column in pilots.T]) / len(pilots)
        tails = (1 + (self.edges[1:] - _BIN / 2) ** 2 / 8) ** -2.5
        shares = gaussian_filter1d(counts, 0.25 / _BIN) + 0.04 * tails / tails.sum()
        cumulative = np.cumsum(np.pad(shares, ((0, 0), (1, 0))), axis=1) / shares.sum(axis=1)[:, None]
        self.logs = np.pad(np.log(shares), ((0, 0), (1, 1)), constant_values=-np.inf)
        self.rows = np.arange(len(shares))
        # Row k's cumulative distribution is raised by 2k, so that one interpolation inverts them all.
        self.inverse = (cumulative + 2 * self.rows[:, None]).ravel(), np.tile(self.edges, len(shares))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.interp(rng.random((count, len(self.rows))) + 2 * self.rows, *self.inverse)

    def log_density(self, w: np.ndarray) -> np.ndarray:
        return self.logs[self.rows, self.edges.searchsorted(w)]


class _Jumps(pm.step_methods.arraystep.ArrayStep):  # type: ignore[name-defined]
    """Metropolis-Hastings steps that redraw random coordinates from the histograms."""

    name = "jumps"
    #: How many were accepted. Without a statistic of its own, those of a compound step are misaligned.
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"jumps": (np.int64, [])}

    def __init__(self, variables: list[Any], density: Density, histograms: _Histograms) -> None:
        super().__init__([pm.modelcontext(None).rvs_to_values[variables[0]]], [])
        self.density, self.histograms = density, histograms

    def _log_weight(self, w: np.ndarray) -> float:
        """ln(posterior / proposal). The coordinates that a jump leaves alone cancel in the ratio of two weights."""
        return float(self.density(w)[0] - self.histograms.log_density(w).sum())

    def astep(self, point: Any) -> tuple[np.ndarray, list[dict[str, int]]]:
        w, accepted = point.data, 0
        proposals = self.histograms.draw(len(_FRACTIONS), self.rng)
        redrawn = self.rng.random(proposals.shape) < np.array(_FRACTIONS)[:, None]
        weight = self._log_weight(w)
        for proposal, chosen in zip(proposals, redrawn, strict=True):
            new = np.where(chosen, proposal, w)
            new_weight = self._log_weight(new)
            if np.log(self.rng.random()) < new_weight - weight:
                w, weight, accepted = new, new_weight, accepted + 1
        return w, [{"jumps": accepted}]


def jump_and_glide(
    likelihood: Target,
    ridge: Ridge,
    pilots: np.ndarray,
    starts: np.ndarray,
    *,
    seed: int,
    draws: int,
    tune: int,
    target_accept: float,
    cores: int | None = None,
    progress: bool = False,
    deadline: float = np.inf,
) -> Chains:
    """A chain of jumps and NUTS from each row of ``starts``. They and the ``pilots`` are in ridge coordinates.

    NUTS has a unit mass matrix, and sets its step during the first ``tune`` draws. The draws do not depend on
    ``cores``. The run raises TimeoutError once ``time.monotonic()`` passes ``deadline``.
    """
    density = _Density(likelihood, ridge)
    depth = _MAX_TREEDEPTH + 1 if target_accept > _CAUTIOUS else _MAX_TREEDEPTH
    with ridge_model(density) as w:
        jumps = _Jumps([w], density, _Histograms(pilots))
        nuts = pm.NUTS(
            [w],
            scaling=np.ones(starts.shape[1]),
            target_accept=target_accept,
            max_treedepth=depth,
            early_max_treedepth=depth,
            compile_kwargs=COMPILE,
        )
        running: dict[str, Any] = {"cores": cores, "progress": progress, "deadline": deadline}
        return sample(density, [jumps, nuts], starts, seed=seed, draws=draws, tune=tune, **running)
