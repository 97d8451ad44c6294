"""ln ∫r: the rate of all the bursts that would trigger.

The luminosity, duration and coding integrals depend only on where the threshold falls in log L. So they are one
table: the bursts above each L, convolved with the threshold's spread over the field and then with a Gaussian.
"""

import numpy as np

from grbcensus.likelihood.quadrature import FIRST_TAP, LOG_ENERGY_ZERO, STEP, THRESHOLD_VARIANCE, Quadrature
from grbcensus.likelihood.sums.arithmetic import Array, add_scaled, dot, step, total
from grbcensus.likelihood.sums.terms import (
    ALPHA_E,
    ALPHA_T,
    ALPHA_Z,
    C_MIN,
    L_CUT,
    SIGMA_T,
    T0,
    VALUE,
    Line,
    Table,
    Weights,
    evaluate,
    evaluate_back,
    room_for,
)
from grbcensus.population.densities import LN10, LOG_DURATION_PIVOT, LOG_EPEAK_PIVOT


@step
def _brighter(phi: Array, spacing: float, before: int, after: int) -> Array:
    """∫φ from every other node upward, padded with that many nodes ``before`` and ``after``."""
    size = (len(phi) + 1) // 2
    above = np.zeros(before + size + after)
    for j in range(size - 2, -1, -1):
        above[before + j] = above[before + j + 1] + spacing * (
            phi[2 * j] / 2 + phi[2 * j + 1] + phi[2 * j + 2] / 2
        )
    for j in range(before):
        above[j] = above[before]
    return above


@step
def _brighter_back(above_bar: Array, spacing: float, before: int, phi_bar: Array) -> None:
    """Each φ is in the integrals of all the nodes below it, so its derivative is their running sum."""
    running = 0.0
    for j in range(-before, (len(phi_bar) + 1) // 2 - 1):
        running += above_bar[before + j]
        if j >= 0:
            phi_bar[2 * j] += running * spacing / 2
            phi_bar[2 * j + 1] += running * spacing
            phi_bar[2 * j + 2] += running * spacing / 2


@step
def _correlate(source: Array, taps: Array, size: int) -> Array:
    """Σ_k taps[k] source[j + k], for the first ``size`` values of j."""
    found = np.zeros(size)
    for k in range(len(taps)):
        add_scaled(found, taps[k], source[k:])
    return found


@step
def _correlate_back(bar: Array, taps: Array, source_bar: Array) -> None:
    """The transpose of :func:`_correlate`."""
    for k in range(len(taps)):
        add_scaled(source_bar[k : k + len(bar)], taps[k], bar)


@step
def log_total(
    q: Quadrature, p: Array, phi: Array, weights: Weights, factor: float, phi_bar: Array, p_bar: Array
) -> float:
    """ln ∫r. ``factor`` times its derivatives are added.

    At a fixed L, log C_eff rises with log T as λ = α_T - 1/2. So P_T and the threshold's width together spread the
    least detectable x by a Gaussian of variance V = λ² σ_T² + (that width)², and

        ∫r = Σ (terms that read S(x) in place of φ(x)),    S = (∫ₓ φ) * (the field's taps) * N(0, V),

    where * is a convolution and x is that least x, which includes log C_min - λ log T0. With S' = d ln S / dx,

        ∂ ln ∫r / ∂ log C_min = ⟨S'⟩               ∂ ln ∫r / ∂ log T0 = -λ ⟨S'⟩
        ∂ ln ∫r / ∂ α_T       = 2 λ σ_T² ∂ ln ∫r / ∂V - (log T0 - 0.6) ⟨S'⟩
        ∂ ln ∫r / ∂ log σ_T   = 2 ln 10 λ² σ_T² ∂ ln ∫r / ∂V.
    """
    spacing, first_tap, size = q.constants[STEP], int(q.constants[FIRST_TAP]), (len(phi) + 1) // 2
    lambda_ = p[ALPHA_T] - 0.5
    sigma_t_squared = 100.0 ** p[SIGMA_T]
    variance = lambda_**2 * sigma_t_squared + q.constants[THRESHOLD_VARIANCE]
    # The Gaussian is followed to 7.5σ, where it is under 1e-12 of its peak.
    reach = int(min(7.5 * np.sqrt(variance) / (2 * spacing), 2.0 * size)) + 1
    gaussian, log_gaussian_by_variance = np.empty(2 * reach + 1), np.empty(2 * reach + 1)
    for k in range(len(gaussian)):
        square = (2 * spacing * (k - reach)) ** 2 / variance
        gaussian[k] = 2 * spacing * np.exp(-0.5 * square) / np.sqrt(2 * np.pi * variance)
        log_gaussian_by_variance[k] = (square - 1) / (2 * variance)
    before, skip = reach + max(0, -first_tap), max(0, first_tap)
    above = _brighter(phi, spacing, before, reach + len(q.taps) + skip)
    spread = _correlate(above[skip:], q.taps, size + 2 * reach)
    detected = Table(_correlate(spread, gaussian, size), np.zeros(size), q.knots[0], 2 * spacing, size)

    start, stop = q.group_terms[-1], q.terms.shape[1]
    zero = p[L_CUT] - LOG_ENERGY_ZERO - p[ALPHA_E] * LOG_EPEAK_PIVOT - p[C_MIN]
    zero += lambda_ * p[T0] - p[ALPHA_T] * LOG_DURATION_PIVOT
    line, work = Line(zero=zero, evolution=p[ALPHA_Z], lag=0.0, stretch=0.0), room_for(stop - start)
    evaluate(q.terms, q.lookups, start, stop, p, line, detected, weights, work)
    rate = total(work.rows[VALUE])

    # The derivatives.
    no_skip = np.int64(0)  # numba would compile the step again for a literal 0
    sums = evaluate_back(
        q.terms, q.lookups, start, stop, p, detected, weights, work, no_skip, factor / rate, p_bar
    )
    spread_bar, above_bar, variance_bar = np.zeros(len(spread)), np.zeros(len(above)), 0.0
    for k in range(len(gaussian)):
        variance_bar += gaussian[k] * log_gaussian_by_variance[k] * dot(detected.bar, spread[k:])
    _correlate_back(detected.bar, gaussian, spread_bar)
    _correlate_back(spread_bar, q.taps, above_bar[skip:])
    _brighter_back(above_bar, spacing, before, phi_bar)
    p_bar[C_MIN] += sums.slope
    p_bar[T0] -= sums.slope * lambda_
    p_bar[ALPHA_T] += 2 * lambda_ * sigma_t_squared * variance_bar - sums.slope * (p[T0] - LOG_DURATION_PIVOT)
    p_bar[SIGMA_T] += 2 * LN10 * lambda_**2 * sigma_t_squared * variance_bar
    return np.log(rate)
