"""One term: the population's density at one point in observed Epk and energy, and at one redshift.

With u = log10(1+z), e = log Epk - log Epk,0 and e₊ = max(e, 0), a term is

    weight × W(z) × P_E × exp(-(lag - stretch × u)² / 2) × φ(x),
    ln P_E = β_E ln 10 (e - e₊) - e₊² / 2σ_E²,
    x = log(L / L_cut) = log Eiso - α_z u - α_E (log Epk - 2.5) - α_T (t - 0.6) - log L_cut.

W is the redshift node's weight, and φ is read from a table by linear interpolation. The bursts and the normalisation
are both sums of such terms. Each gives the Gaussian and the duration t through a :class:`Line`.
"""

import math
from typing import NamedTuple

import numpy as np

from grbcensus.likelihood.sums.arithmetic import FLOOR, Array, exp, lean, step
from grbcensus.population.densities import COMMON_PRIORS, LN10, LOG_EPEAK_PIVOT

#: The parameters that the kernel takes directly, in order, and their positions.
DIRECT = tuple(COMMON_PRIORS)
L_CUT, ALPHA_E, ALPHA_T, ALPHA_Z, EPK0, BETA_E, SIGMA_E, T0, SIGMA_T, C_MIN = range(len(DIRECT))
#: The rows of ``Quadrature.terms``, and of ``Quadrature.lookups``.
ENERGY, EPEAK, U, WEIGHT = range(4)
NODE, OFFSET = range(2)
#: The rows of ``Work.rows``: a term, its rise over one table step, its part of that step, and term ÷ table.
VALUE, SLOPE, PART, SCALE = range(4)


class Table(NamedTuple):
    """Tables of ``size`` values each, end to end, from log10(L / L_cut) = ``start`` in steps of ``step``."""

    values: Array
    bar: Array
    start: float
    step: float
    size: int


class Weights(NamedTuple):
    """The weight of each redshift node, and the adjoint of its log."""

    values: Array
    log_bar: Array


class Line(NamedTuple):
    """What is linear in u. The table is read at energy - α_E log Epk - ``zero`` - ``evolution`` u.

    The Gaussian is exp(-(``lag`` - ``stretch`` u)² / 2).
    """

    zero: float
    evolution: float
    lag: float
    stretch: float


class Work(NamedTuple):
    """Where terms wait for their adjoints, with each one's index in the table."""

    rows: Array
    places: Array


class Moments(NamedTuple):
    """Sums over terms of the slope per dex of luminosity and of the value, with powers of u."""

    slope: float
    slope_u: float
    value_u: float
    value_uu: float


@step
def room_for(count: int) -> Work:
    """Space for ``count`` terms."""
    return Work(np.empty((4, count)), np.empty(count, np.uint32))


@lean
def evaluate(
    terms: Array,
    lookups: Array,
    start: int,
    stop: int,
    p: Array,
    line: Line,
    table: Table,
    weights: Weights,
    work: Work,
) -> None:
    """Put the terms from ``start`` to ``stop`` at the front of ``work``. The first two loops vectorise."""
    energy, epeak = terms[ENERGY, start:stop], terms[EPEAK, start:stop]
    u, weight = terms[U, start:stop], terms[WEIGHT, start:stop]
    node, offset = lookups[NODE, start:stop], lookups[OFFSET, start:stop]
    value, slope, part, scale = work.rows[VALUE], work.rows[SLOPE], work.rows[PART], work.rows[SCALE]
    places, values, by_node = work.places, table.values, weights.values
    alpha, epk0, beta = p[ALPHA_E], p[EPK0], p[BETA_E] * LN10
    half_precision = 0.5 * math.exp(-2 * LN10 * p[SIGMA_E])
    origin, per_dex = line.zero + table.start, 1 / table.step
    last = table.size - 1.000001  # just short of the end, so that there is always a next entry
    for t in range(len(u)):
        e = epeak[t] - epk0
        e_plus = e if e > 0 else 0.0
        exponent = (
            beta * (e - e_plus)
            - half_precision * e_plus * e_plus
            - 0.5 * (line.lag - line.stretch * u[t]) ** 2
        )
        scale[t] = weight[t] * exp(exponent if exponent > 3 * FLOOR else 3 * FLOOR)
    for t in range(len(u)):
        at = (energy[t] - alpha * epeak[t] - line.evolution * u[t] - origin) * per_dex
        at = at if at > 0 else 0.0
        at = at if at < last else last
        whole = np.int32(at)
        part[t], places[t] = at - whole, np.uint32(whole) + offset[t]
    for t in range(len(u)):
        index, weighted = np.uint64(places[t]), scale[t] * by_node[node[t]]
        low = weighted * values[index]
        rise = weighted * values[index + np.uint64(1)] - low
        scale[t], value[t], slope[t] = weighted, low + part[t] * rise, rise


@lean
def evaluate_back(
    terms: Array,
    lookups: Array,
    start: int,
    stop: int,
    p: Array,
    table: Table,
    weights: Weights,
    work: Work,
    skip: int,
    factor: float,
    p_bar: Array,
) -> Moments:
    """Add ``factor`` times the adjoints of some terms, which wait in ``work`` after ``skip`` others.

    With φ' = d ln φ / dx, the derivatives of the log of a term are

        by log L_cut: -φ'        by α_E: -φ' (log Epk - 2.5)       by α_z: -φ' u
        by log Epk,0: e₊ / σ_E² above Epk,0, and -β_E ln 10 below
        by β_E: ln 10 (e - e₊)   by log σ_E: ln 10 e₊² / σ_E²      by ln W: 1.

    What depends on the :class:`Line` is left to the caller, who gets the moments for it, times ``factor``.
    """
    epeak, u, node = terms[EPEAK, start:stop], terms[U, start:stop], lookups[NODE, start:stop]
    value, slope = work.rows[VALUE, skip:], work.rows[SLOPE, skip:]
    part, scale = work.rows[PART, skip:], work.rows[SCALE, skip:]
    places, table_bar, log_weights_bar, epk0 = work.places[skip:], table.bar, weights.log_bar, p[EPK0]
    # Sums over the terms of their slope or value, times what the rest of the name says.
    slope_sum = slope_epeak = slope_u = value_u = value_uu = 0.0
    value_soft = value_e_minus = value_e_plus = value_e_plus_squared = 0.0
    for t in range(len(u)):
        e = epeak[t] - epk0
        e_plus = e if e > 0 else 0.0
        slope_sum += slope[t]
        slope_epeak += slope[t] * epeak[t]
        slope_u += slope[t] * u[t]
        value_u += value[t] * u[t]
        value_uu += value[t] * u[t] * u[t]
        value_soft += 0.0 if e > 0 else value[t]
        value_e_minus += value[t] * (e - e_plus)
        value_e_plus += value[t] * e_plus
        value_e_plus_squared += value[t] * e_plus * e_plus
    for t in range(len(u)):
        index, whole, at, term = np.uint64(places[t]), factor * scale[t], node[t], factor * value[t]
        upper = whole * part[t]
        table_bar[index] += whole - upper
        table_bar[index + np.uint64(1)] += upper
        log_weights_bar[at] += term
    per_dex, precision = factor / table.step, math.exp(-2 * LN10 * p[SIGMA_E])
    p_bar[L_CUT] -= per_dex * slope_sum
    p_bar[ALPHA_E] -= per_dex * (slope_epeak - LOG_EPEAK_PIVOT * slope_sum)
    p_bar[ALPHA_Z] -= per_dex * slope_u
    p_bar[EPK0] += factor * (precision * value_e_plus - p[BETA_E] * LN10 * value_soft)
    p_bar[BETA_E] += factor * LN10 * value_e_minus
    p_bar[SIGMA_E] += factor * LN10 * precision * value_e_plus_squared
    return Moments(per_dex * slope_sum, per_dex * slope_u, factor * value_u, factor * value_uu)
