"""Σ ln r_i: each burst's detected rate, summed over its errors and its redshifts."""

import numpy as np

from grbcensus.likelihood.quadrature import LOG_ENERGY_ZERO, MARGIN_RANGE, MARGIN_STEP, Quadrature
from grbcensus.likelihood.sums.arithmetic import Array, lean, step, total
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
from grbcensus.population.densities import DURATION_STRETCH, LN10, LOG_DURATION_PIVOT, LOG_EPEAK_PIVOT


@lean
def _detection(curves: Array, row: int, margin: float) -> tuple[float, float]:
    """P_det at ``margin`` dex above threshold, and d ln P_det / d margin, by interpolating its log."""
    at = (margin - MARGIN_RANGE[0]) / MARGIN_STEP
    at = min(at, curves.shape[1] - 1.000001) if at > 0 else 0.0
    low, high = curves[row, int(at)], curves[row, int(at) + 1]
    return np.exp(low + (at - int(at)) * (high - low)), (high - low) / MARGIN_STEP


@step
def log_rates(q: Quadrature, p: Array, table: Table, weights: Weights, p_bar: Array) -> Array:
    """ln r_i of every burst. The derivatives of their sum are added burst by burst, while its terms are at hand.

    A burst's duration error, of variance s², and P_T are both Gaussian, so the integral over its true duration is
    exact. With d = log T_r45 - log T0, V = σ_T² + s² and k = s² / V,

        r_i = Σ P_det(m - log C_min) × N(d - 0.6 u; V) × (the rest of the term, as in ``terms``),

    where m is the burst's log C_eff. Equation 1 takes the mean true duration, t = log T0 + (1 - k)(d - 0.6 u).
    With ⟨·⟩ a mean over the terms in proportion to their values, and φ' = d ln φ / dx,

        ∂ ln r_i / ∂ log C_min = -⟨d ln P_det / dm⟩
        ∂ ln r_i / ∂ α_T       = -⟨φ' (t - 0.6)⟩
        ∂ ln r_i / ∂ log T0    = ⟨d - 0.6 u⟩ / V - α_T k ⟨φ'⟩
        ∂ ln r_i / ∂ log σ_T   = ln 10 (σ_T² / V) [⟨(d - 0.6 u)²⟩ / V - 1 - 2 α_T k ⟨φ' (d - 0.6 u)⟩].
    """
    terms, lookups, groups, starts = q.terms, q.lookups, q.burst_groups, q.group_terms
    bursts, margins, curves = q.bursts, q.margins, q.detection
    log_r, most_terms, most_groups = np.empty(bursts.shape[1]), 0, 0
    for i in range(len(log_r)):
        most_terms = max(most_terms, starts[groups[i + 1]] - starts[groups[i]])
        most_groups = max(most_groups, groups[i + 1] - groups[i])
    work, p_det = room_for(most_terms), np.empty(most_groups)
    values, sigma_t_squared = work.rows[VALUE], 100.0 ** p[SIGMA_T]
    zero = p[L_CUT] - LOG_ENERGY_ZERO - p[ALPHA_E] * LOG_EPEAK_PIVOT
    for i in range(len(log_r)):
        first, after, log_t_r45, s_squared = groups[i], groups[i + 1], bursts[0, i], bursts[1, i]
        start, variance = starts[first], sigma_t_squared + s_squared
        k, d, sigma = s_squared / variance, log_t_r45 - p[T0], np.sqrt(variance)
        # t - 0.6 = t_at_zero - t_per_u × u
        t_at_zero, t_per_u = log_t_r45 - k * d - LOG_DURATION_PIVOT, DURATION_STRETCH * (1 - k)
        line = Line(
            zero=zero + p[ALPHA_T] * t_at_zero,
            evolution=p[ALPHA_Z] - p[ALPHA_T] * t_per_u,
            lag=d / sigma,
            stretch=DURATION_STRETCH / sigma,
        )
        evaluate(terms, lookups, start, starts[after], p, line, table, weights, work)
        rate = rate_by_margin = 0.0
        for g in range(first, after):
            p_det[g - first], log_slope = _detection(curves, int(margins[1, g]), margins[0, g] - p[C_MIN])
            part = p_det[g - first] * total(values[starts[g] - start : starts[g + 1] - start])
            rate += part
            rate_by_margin += part * log_slope
        rate += 1e-300  # so that it has a log
        log_r[i] = np.log(rate / (sigma * np.sqrt(2 * np.pi)))

        # The derivatives. These four sums are ⟨φ'⟩, ⟨φ' u⟩, ⟨u⟩ and ⟨u²⟩.
        slope = slope_u = mean_u = mean_uu = 0.0
        for g in range(first, after):
            low, high, factor = starts[g], starts[g + 1], p_det[g - first] / rate
            sums = evaluate_back(
                terms, lookups, low, high, p, table, weights, work, low - start, factor, p_bar
            )
            slope, slope_u = slope + sums.slope, slope_u + sums.slope_u
            mean_u, mean_uu = mean_u + sums.value_u, mean_uu + sums.value_uu
        mean_square = d**2 - 2 * d * DURATION_STRETCH * mean_u + DURATION_STRETCH**2 * mean_uu
        k_bar = p[ALPHA_T] * (d * slope - DURATION_STRETCH * slope_u)
        p_bar[C_MIN] -= rate_by_margin / rate
        p_bar[ALPHA_T] -= t_at_zero * slope - t_per_u * slope_u
        p_bar[T0] += (d - DURATION_STRETCH * mean_u) / variance - p[ALPHA_T] * k * slope
        p_bar[SIGMA_T] += LN10 * sigma_t_squared / variance * (mean_square / variance - 1 - 2 * k * k_bar)
    return log_r
