"""Peaks of the likelihood and of the posterior. There are local maxima, so every search has several starts."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from grbcensus.likelihood.protocol import Target


class Maximum(NamedTuple):
    """The best of several searches, and the ln L at which each of them ended."""

    log_likelihood: float
    parameters: dict[str, float]
    reached: np.ndarray


def maximise(likelihood: Target, starts: Iterable[Mapping[str, float]]) -> Maximum:
    """The greatest ln L within the priors' bounds that L-BFGS-B reaches from any of ``starts``."""
    model = likelihood.model
    low, high = model.prior_table()[:2]
    unit = np.where(high > low, (high - low) / 30, 1.0)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = likelihood.at_vector(low + unit * x)
        return -value, -gradient * unit

    bounds = [(0.0, top) for top in (high - low) / unit]
    options = {"maxcor": 30, "ftol": 1e-10, "gtol": 1e-3, "maxfun": 1500}
    found = [
        minimize(
            loss, (model.vector(start).clip(low, high) - low) / unit, jac=True, bounds=bounds, options=options
        )
        for start in starts
    ]
    best = min(found, key=lambda result: result.fun)
    parameters = dict(zip(model.names, (low + unit * best.x).tolist(), strict=True))
    return Maximum(-float(best.fun), parameters, -np.array([result.fun for result in found]))


def normal_approximation(
    likelihood: Target, rng: np.random.Generator, size: int = 500, starts: int = 4
) -> np.ndarray:
    """Draws of the parameters' probits from a normal fitted at the posterior's highest peak."""
    low, high, mean, inverse_sd = likelihood.model.prior_table()

    def energy(y: np.ndarray) -> tuple[float, np.ndarray]:
        vector = low + (high - low) * ndtr(y)
        value, gradient = likelihood.at_vector(vector)
        standardised, jacobian = (
            (vector - mean) * inverse_sd,
            (high - low) * np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi),
        )
        return (y @ y + standardised @ standardised) / 2 - value, y - (
            gradient - standardised * inverse_sd
        ) * jacobian

    options = {"maxcor": 30, "maxfun": 400, "ftol": 1e-7}
    searches = [
        minimize(energy, rng.normal(0, 0.4, len(low)), jac=True, bounds=[(-4, 4)] * len(low), options=options)
        for _ in range(starts)
    ]
    peak = min(searches, key=lambda result: result.fun).x
    factor = np.eye(len(low)) / np.sqrt(len(likelihood.catalog) + 10)
    for _ in range(3):  # curvature from gradients about one standard deviation apart, which ignores kinks
        change = np.array([energy(peak + step)[1] - energy(peak - step)[1] for step in factor.T]) @ factor / 2
        values, vectors = np.linalg.eigh((change + change.T) / 2)
        directions, widths, _ = np.linalg.svd(factor @ vectors / np.sqrt(np.maximum(values, 0.1)))
        factor = directions * np.minimum(widths, 1.0)  # no wider than the prior
    return peak + rng.normal(size=(size, len(low))) @ factor.T
