"""Coordinates in which the posterior is close to a unit normal, so that NUTS needs few steps.

Half the parameters trade off along curved ridges, whose width changes along them. Each parameter is first
turned into the probit y of its place between its bounds. Taken in turn, y = centre + width × w, where the
centre and log width are polynomials in the earlier y, fitted to pilot draws. NUTS moves in w. The Jacobian
is exact, so a poor map costs time and never changes the posterior.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numba import njit, types

#: The parameters that shape the ridges, which go first. The polynomials are curved in these alone.
LEADERS = ("log_Epk0", "alpha_E", "log_sigma_E", "beta_E", "b_L", "log_L_cut", "log_sigma_L", "a_L")


class Ridge(NamedTuple):
    """The map's arrays. A feature is a product of three entries of (1, standardised y, tanh of half that)."""

    order: np.ndarray  # the parameters' positions in turn, and how many features each turn may use
    features: np.ndarray  # three indices each
    scaling: np.ndarray  # mean and standard deviation of y, by turn
    weights: np.ndarray  # of the features, for the centre and for the log width, by turn
    priors: np.ndarray  # Model.prior_table

    def parameters(self, w: np.ndarray) -> np.ndarray:
        """The parameter vectors at ridge coordinates ``w``, of any leading shape."""
        flat = np.ascontiguousarray(w, dtype=float).reshape(-1, w.shape[-1])
        return np.array([unfold(row, *self)[0] for row in flat]).reshape(w.shape)

    def coordinates(self, probits: np.ndarray) -> np.ndarray:
        """The ridge coordinates of rows of probits."""
        y = (probits[:, self.order[0]] - self.scaling[0]) / self.scaling[1]
        centre, log_width = _design(y, self.features) @ self.weights.transpose(0, 2, 1)
        return (y - centre) * np.exp(-log_width)


#: The dtype and rank of each argument of :func:`unfold`.
ARGUMENTS = (("float64", 1), ("int64", 2), ("int64", 2), ("float64", 2), ("float64", 3), ("float64", 2))


@njit(
    tuple(types.Array(getattr(types, dtype), rank, "C", readonly=True) for dtype, rank in ARGUMENTS),
    cache=True,
    nogil=True,
    error_model="numpy",
)
def unfold(
    w: np.ndarray,
    order: np.ndarray,
    features: np.ndarray,
    scaling: np.ndarray,
    weights: np.ndarray,
    priors: np.ndarray,
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    """The parameters at ``w`` and the log prior density of ``w``, then the derivatives of both by ``w``."""
    size = len(w)
    # Column 0 of each of these is a value, and column 1 + j its derivative by w[j].
    base, design = np.zeros((1 + 2 * size, 1 + size)), np.zeros((len(features), 1 + size))
    vector, jacobian, gradient = np.zeros(size), np.zeros((size, size)), np.zeros(size)
    base[0, 0], log_prior, ready = 1.0, 0.0, 0
    for k in range(size):
        for f in range(ready, order[1, k]):
            a, b, c = base[features[f, 0]], base[features[f, 1]], base[features[f, 2]]
            design[f, 0] = a[0] * b[0] * c[0]
            for j in range(1, 1 + k):
                design[f, j] = a[j] * b[0] * c[0] + a[0] * b[j] * c[0] + a[0] * b[0] * c[j]
        ready = order[1, k]
        y, soft, log_width = base[1 + k], base[1 + size + k], np.zeros(1 + size)
        for f in range(ready):
            for j in range(1 + k):
                y[j] += weights[0, k, f] * design[f, j]
                log_width[j] += weights[1, k, f] * design[f, j]
        width = math.exp(log_width[0])
        y[0] += width * w[k]
        y[1 + k] = width
        soft[0] = math.tanh(y[0] / 2)

        at, probit = order[0, k], scaling[0, k] + scaling[1, k] * y[0]
        low, span, mean, inverse_sd = (
            priors[0, at],
            priors[1, at] - priors[0, at],
            priors[2, at],
            priors[3, at],
        )
        vector[at] = low + span * 0.5 * math.erfc(-probit / math.sqrt(2))
        by_probit = span * math.exp(-(probit**2) / 2) / math.sqrt(2 * math.pi)  # d parameter / d probit
        z_score = (vector[at] - mean) * inverse_sd  # in a normal prior; 0 in a uniform one
        log_prior += (
            log_width[0] + math.log(scaling[1, k] / math.sqrt(2 * math.pi)) - (probit**2 + z_score**2) / 2
        )
        for j in range(1, 2 + k):
            y[j] += width * w[k] * log_width[j]
            soft[j] = y[j] * (1 - soft[0] ** 2) / 2
            jacobian[at, j - 1] = by_probit * scaling[1, k] * y[j]
            gradient[j - 1] += (
                log_width[j] - (probit + z_score * inverse_sd * by_probit) * scaling[1, k] * y[j]
            )
    return vector, log_prior, jacobian, gradient


def _design(y: np.ndarray, features: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(y)), y, np.tanh(y / 2)])[:, features].prod(axis=2)


def _features(size: int, leaders: int) -> tuple[np.ndarray, np.ndarray]:
    """The features, in the order in which they become known, and how many are known before each turn."""
    features, known = [(0, 0, 0)], []
    for k in range(size):
        known.append(len(features))
        features.append((1 + k, 0, 0))
        if k < leaders:
            soft = [0, *range(1 + size, 2 + size + k)]
            others = combinations_with_replacement(soft, 2) if k < 3 else ((0, index) for index in soft)
            features += [(soft[-1], *pair) for pair in others]
    return np.array(features), np.array(known)


def _regress(design: np.ndarray, y: np.ndarray, stiffness: np.ndarray, widening: np.ndarray) -> np.ndarray:
    """Weights for the mean and the log width of y, by penalised maximum likelihood."""
    weights, log_width = np.zeros((2, design.shape[1])), np.zeros(len(y))
    for turn in range(6):
        scaled = design * np.exp(-2 * log_width)[:, None]
        penalty = np.diag(stiffness * np.exp(-2 * log_width.mean()))
        weights[0] = np.linalg.solve(scaled.T @ design + penalty, scaled.T @ y)
        squares = (y - design @ weights[0]) ** 2
        if turn == 0:
            weights[1, 0] = np.log(squares.mean() + 1e-12) / 2
        else:
            score = design.T @ np.minimum(squares * np.exp(-2 * log_width) - 1, 8) - widening * weights[1]
            weights[1] += 0.8 * np.linalg.solve(2 * design.T @ design + np.diag(widening), score)
        log_width = design @ weights[1]
    return weights


def fit_ridge(probits: np.ndarray, names: Sequence[str], priors: np.ndarray, curved: bool = True) -> Ridge:
    """The map that makes rows of probits look most like a unit normal. If not ``curved``, it is linear."""
    free = {name for name, span in zip(names, priors[1] - priors[0], strict=True) if span > 0}
    leaders = [names.index(name) for name in LEADERS if name in free]
    order = [*leaders, *(at for at in range(len(names)) if at not in leaders)]
    features, known = _features(len(names), len(leaders) * curved)
    y = probits[:, order]
    scaling = np.array([y.mean(axis=0), y.std(axis=0) + 1e-9])
    y = (y - scaling[0]) / scaling[1]
    design = _design(y, features)

    linear = features[:, 0] <= len(names)
    stiffness = np.where(linear, 1e-3, 2.0)
    widening = np.where(
        linear, 1e12, np.where(features[:, 2] == 0, 20.0, 60.0)
    )  # only bounded features widen
    widening[0] = 0.0
    weights = np.zeros((2, len(names), len(features)))
    for k, count in enumerate(known):
        weights[:, k, :count] = _regress(design[:, :count], y[:, k], stiffness[:count], widening[:count])
    return Ridge(np.array([order, known]), features, scaling, weights, np.ascontiguousarray(priors))
