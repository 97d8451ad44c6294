"""Draws of the spectral posterior, by importance sampling along its ridge.

All that is awkward in this posterior lies along Epk, where it can be narrow, open-ended or double. At a fixed
Epk the other parameters are nearly normal, once each is written as the normal score of its prior. So we find
their mode and curvature on a grid in Epk, propose from those, and weight by the exact posterior.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from grbcensus.spectra.model import JointModel
from grbcensus.spectra.priors import SplitNormal

#: The values of Epk at which the posterior's ridge is traced.
NODES = 49
#: The degrees of freedom of the proposals' Student distribution.
TAILS = 5
#: This share of the proposals takes its indices from their priors, in case the ridge has missed a mode.
DEFENSIVE = 0.15
BATCH = 1000
#: The most proposals that are spent on one effective draw.
PATIENCE = 40


class Ridge(NamedTuple):
    """At each log10 Epk: the best scores, their precision matrix, and -2 ln (likelihood × their priors)."""

    log_epeak: np.ndarray
    mode: np.ndarray
    precision: np.ndarray
    cost: np.ndarray

    @property
    def marginal_cost(self) -> np.ndarray:
        """-2 ln of the likelihood of Epk, averaged over the rest by Laplace's rule, with a least value of 0."""
        cost = self.cost + np.linalg.slogdet(self.precision)[1]
        return cost - cost.min()


@dataclass(frozen=True)
class Target:
    """The posterior in log10 Epk and the scores: those of alpha and beta, ln brightness, and the constants'."""

    model: JointModel
    priors: Mapping[str, SplitNormal]

    def parameters(self, log_epeak: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shapes and levels of :class:`JointModel`."""
        alpha, beta = (self.priors[name].from_score(scores[:, i]) for i, name in enumerate(("alpha", "beta")))
        constants = self.priors["log_constant"].from_score(scores[:, 3:])
        brightness = self.model.guess + np.clip(scores[:, 2], -30, 30)
        return np.column_stack([log_epeak, alpha, beta]), np.column_stack([brightness, constants])

    def residuals(self, log_epeak: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Rows whose squares sum to -2 ln of the posterior, without the prior on Epk."""
        data = self.model.residuals(*self.parameters(log_epeak, scores))
        return np.hstack([data, np.delete(scores, 2, axis=1)])

    def climb(self, log_epeak: np.ndarray, start: np.ndarray) -> Ridge:
        """The ridge at these Epk, by Levenberg and Marquardt's method at all of them at once."""
        mode, size, step = start.copy(), start.shape[1], 1e-4
        residuals, damping = self.residuals(log_epeak, mode), np.full(len(mode), 1.0)
        cost, precision = (residuals**2).sum(axis=1), np.empty((len(mode), size, size))
        active = np.arange(len(mode))
        for _ in range(60):
            x, here = log_epeak[active], residuals[active]
            moved = self.residuals(
                x.repeat(size), (mode[active, None] + step * np.eye(size)).reshape(-1, size)
            )
            slopes = (moved.reshape(len(x), size, -1) - here[:, None]) / step
            precision[active] = slopes @ slopes.transpose(0, 2, 1) + 1e-3 * np.eye(size)
            damped = precision[active] + damping[active, None, None] * np.eye(size)
            trial = mode[active] - np.linalg.solve(damped, slopes @ here[:, :, None])[:, :, 0].clip(-1, 1)
            there = self.residuals(x, trial)
            gain = cost[active] - (there**2).sum(axis=1)
            better = active[gain > 0]
            mode[better], residuals[better] = trial[gain > 0], there[gain > 0]
            cost[better] -= gain[gain > 0]
            damping[active] *= np.where(gain > 0, 0.3, 10)
            if not len(active := active[np.abs(gain) > 1e-3 * (1 + cost[active] - cost.min())]):
                break
        return Ridge(log_epeak, mode, precision, cost)

    def ridge(self) -> Ridge:
        """The ridge over the prior's range of Epk, with more nodes wherever it is both high and steep."""
        prior = self.priors["log_epeak"]
        grid = np.linspace(prior.low, prior.high, NODES)
        ridge = self.climb(grid, np.zeros((NODES, 2 + len(self.model.observations))))
        for _ in range(10):
            grid, coarse = ridge.log_epeak, np.zeros(len(ridge.cost) - 1, bool)
            for cost in (ridge.cost, ridge.cost - 2 * prior.log_density(grid)):
                least = np.minimum(cost[1:], cost[:-1]) - cost.min()
                steep = np.convolve(np.abs(np.diff(cost)), [0.25, 1, 0.25], "same") > 2 + least / 2
                coarse |= (least < 15) & steep
            if not coarse.any():
                break
            more = self.climb(
                (grid[1:] + grid[:-1])[coarse] / 2, (ridge.mode[1:] + ridge.mode[:-1])[coarse] / 2
            )
            order = np.argsort(np.append(grid, more.log_epeak))
            ridge = Ridge(*(np.concatenate(pair)[order] for pair in zip(ridge, more, strict=True)))
        return ridge


def _log_student(offset: np.ndarray, root: np.ndarray) -> np.ndarray:
    """ln of the density of Student's distribution, whose precision matrix is ``root @ root.T``."""
    size, square = offset.shape[1], (np.einsum("ni,nij->nj", offset, root) ** 2).sum(axis=1)
    constant = gammaln((TAILS + size) / 2) - gammaln(TAILS / 2) - size / 2 * np.log(TAILS * np.pi)
    return (
        constant
        + np.log(np.einsum("nii->ni", root)).sum(axis=1)
        - (TAILS + size) / 2 * np.log1p(square / TAILS)
    )


def _propose(ridge: Ridge, prior: SplitNormal, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A batch of log10 Epk and scores, with ln of their density. It serves with and without the prior on Epk."""
    grid, size, chance = ridge.log_epeak, ridge.mode.shape[1], np.zeros(len(ridge.cost) - 1)
    for cost in (ridge.marginal_cost, ridge.marginal_cost - 2 * prior.log_density(grid)):
        height = np.exp(-0.4 * (cost - cost.min()))  # a little wider than the posterior
        mass = (height[1:] + height[:-1]) * np.diff(grid)
        chance += mass / mass.sum() / 2
    place = np.interp(
        (np.arange(BATCH) + rng.random(BATCH)) / BATCH, np.append(0, chance.cumsum()), range(len(grid))
    )
    cell = np.minimum(place.astype(int), len(chance) - 1)
    along = place - cell
    mode = ridge.mode[cell] + along[:, None] * np.diff(ridge.mode, axis=0)[cell]
    near = ridge.precision[cell + (along > 0.5)]
    wide = near * np.eye(size)
    wide[:, [0, 1], [0, 1]] = 1
    centres, roots = [mode, mode * (np.arange(size) > 1)], np.linalg.cholesky([near, wide])
    normal = rng.standard_normal((BATCH, size, 1)) / np.sqrt(rng.chisquare(TAILS, (BATCH, 1, 1)) / TAILS)
    which = (rng.random(BATCH) < DEFENSIVE).astype(int), np.arange(BATCH)
    scores = np.array(centres)[which] + np.linalg.solve(roots[which].transpose(0, 2, 1), normal)[:, :, 0]
    parts = [_log_student(scores - centre, root) for centre, root in zip(centres, roots, strict=True)]
    density = np.logaddexp(np.log(1 - DEFENSIVE) + parts[0], np.log(DEFENSIVE) + parts[1])
    width = np.diff(grid)[cell]
    return grid[cell] + along * width, scores, density + np.log(chance[cell] / width)


class Sample(NamedTuple):
    """Equally weighted draws, and how many independent ones they are worth."""

    shapes: np.ndarray
    levels: np.ndarray
    effective: float


def sample(target: Target, ridge: Ridge, size: int, rng: np.random.Generator) -> tuple[Sample, Sample]:
    """``size`` draws of the posterior, and as many with its prior on Epk divided out."""
    prior, batches = target.priors["log_epeak"], []
    for _ in range(PATIENCE * size // BATCH + 1):
        x, scores, density = _propose(ridge, prior, rng)
        flat = -0.5 * (target.residuals(x, scores) ** 2).sum(axis=1) - density
        flat[np.isnan(flat) | (scores[:, 2] < -10)] = -np.inf  # the prior on the brightness has to end
        batches.append(np.column_stack([flat + prior.log_density(x), flat, x, scores]))
        logs = np.concatenate([batch[:, :2] for batch in batches])
        weights = np.exp(logs - logs.max(axis=0))
        if (weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0)).min() >= size:
            break
    points = np.concatenate(batches)[:, 2:]
    order = np.argsort(points[:, 0])

    def resampled(weight: np.ndarray) -> Sample:
        marks = (np.arange(size) + rng.random()) / size
        rows = rng.permutation(order[np.searchsorted(weight[order].cumsum(), marks * weight.sum())])
        return Sample(
            *target.parameters(points[rows, 0], points[rows, 1:]), size**2 / (np.bincount(rows) ** 2).sum()
        )

    return resampled(weights[:, 0]), resampled(weights[:, 1])
