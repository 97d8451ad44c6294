"""A background as a Gaussian process, which follows the nearby data and knows its error under the burst.

The process is written in Legendre polynomials, so that a fit is an ordinary ``Background``.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import softmax

from grbcensus.lightcurve.series import Background, LightCurve

#: The times (s) over which a background may change, and its changes as fractions of its level.
SCALES = (50, 100, 200, 400, 800, 1600)
AMPLITUDES = (0.001, 0.01, 0.03, 0.1, 0.3)
#: The most terms in a background's expansion, which bounds the running time.
MOST_TERMS = 56


def powers(time: np.ndarray, span: tuple[float, float], terms: int) -> np.ndarray:
    """The first Legendre polynomials over ``span``, as columns."""
    return legvander(np.interp(time, span, (-1, 1)), terms - 1)


class Prior:
    """The backgrounds that are possible over ``span`` (s): a constant plus a squared-exponential process."""

    def __init__(self, span: tuple[float, float]) -> None:
        self.span, self.length = span, span[1] - span[0]
        self.terms = int(min(6 + self.length / 25, MOST_TERMS))
        self.nodes = np.cos(np.pi * (np.arange(self.terms) + 0.5) / self.terms)
        self.from_nodes = np.linalg.inv(legvander(self.nodes, self.terms - 1))
        shapes = [self.covariance(scale) for scale in SCALES]
        self.every = np.array([amplitude**2 * shape for shape in shapes for amplitude in AMPLITUDES])
        #: Only a background that hardly changes may be carried beyond the last quiet time.
        self.steady = np.array([AMPLITUDES[0] ** 2 * shapes[0], AMPLITUDES[1] ** 2 * shapes[3]])

    def covariance(self, scale: float) -> np.ndarray:
        """That of the coefficients, for a process of unit variance. It is no finer than they can follow."""
        lag = (self.nodes[:, None] - self.nodes) / 2 * min(self.length / scale, MOST_TERMS / 2)
        return self.from_nodes @ np.exp(-(lag**2) / 2) @ self.from_nodes.T

    def fit(self, data: LightCurve, covariances: np.ndarray) -> Background:
        """The posterior, averaged over these prior ``covariances`` with their evidences as weights."""
        level = np.average(data.rate, weights=data.error**-2)
        priors = (abs(level) + np.median(data.error)) ** 2 * covariances
        priors[:, 0, 0] += level**2 + np.median(data.error) ** 2
        design = powers(data.time, self.span, self.terms) / data.error[:, None]
        projection = design.T @ ((data.rate - level) / data.error)
        shrinkage = np.eye(self.terms) + priors @ (design.T @ design)
        posteriors = np.linalg.solve(shrinkage, priors)
        means = posteriors @ projection
        weights = softmax((means @ projection - np.linalg.slogdet(shrinkage)[1]) / 2)
        mean = weights @ means
        covariance = np.tensordot(weights, posteriors, 1) + ((means - mean).T * weights) @ (means - mean)
        mean[0] += level
        return Background(self.span, mean, (covariance + covariance.T) / 2)

    def lower_envelope(self, data: LightCurve, scale: float) -> np.ndarray:
        """Which bins are left when those above a background of this ``scale`` (s) are clipped, again and again."""
        covariance = 0.1**2 * self.covariance(scale)[None]
        low = data.rate <= np.median(data.rate)
        for _ in range(30):
            fit, before = self.fit(data[low], covariance), low
            low = data.rate - fit.rate(data.time) < 2.5 * np.hypot(data.error, fit._error(data.time))
            if (low == before).all() or not low.any():
                break
        return before
