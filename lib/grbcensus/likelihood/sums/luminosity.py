"""The luminosity function as a table, and the copies of it that errors of measurement have blurred."""

import numpy as np

from grbcensus.likelihood.sums.arithmetic import FLOOR, Array, add_scaled, dot, step


@step
def luminosity_table(log_phi: Array, knots: Array, spacing: float, table: Array) -> None:
    """Fill an even grid with φ. A fraction f of the way from knot k, ln φ = (1 - f) ln φ_k + f ln φ_(k+1).

    The ends stay zero.
    """
    start = 0
    for k in range(len(knots) - 1):
        gap = int((knots[k + 1] - knots[k]) / spacing + 0.5)
        here, there = max(log_phi[k], FLOOR), max(log_phi[k + 1], FLOOR)
        value, ratio = np.exp(here), np.exp((there - here) / gap)
        for j in range(start, start + gap):
            table[j] = value
            value *= ratio
        start += gap
    table[0] = 0.0


@step
def luminosity_table_back(
    log_phi: Array, knots: Array, spacing: float, table: Array, bar: Array, out: Array
) -> None:
    """Add the derivatives by ``log_phi`` to ``out``: ∂φ / ∂ ln φ_k = (1 - f) φ, and ∂φ / ∂ ln φ_(k+1) = f φ."""
    start = 0
    for k in range(len(knots) - 1):
        gap = int((knots[k + 1] - knots[k]) / spacing + 0.5)
        whole = moment = 0.0
        for j in range(gap):
            whole += table[start + j] * bar[start + j]
            moment += table[start + j] * bar[start + j] * j
        if log_phi[k] > FLOOR:
            out[k] += whole - moment / gap
        if log_phi[k + 1] > FLOOR:
            out[k + 1] += moment / gap
        start += gap


@step
def _smooth(target: Array, source: Array, stride: int, side: float, centre: float) -> None:
    """Add ``source`` convolved with (side, centre, side) at ``stride``. This is its own transpose."""
    add_scaled(target, centre, source)
    add_scaled(target[stride:], side, source)
    add_scaled(target[:-stride], side, source[stride:])


@step
def _close_ends(tables: Array, size: int) -> None:
    """Make a term beyond either end of a table read zero. This is its own transpose."""
    for start in range(0, len(tables), size):
        tables[start] = tables[start + 1] = tables[start + size - 2] = tables[start + size - 1] = 0.0


@step
def blurred(phi: Array, strides: Array, side: float) -> Array:
    """Tables end to end: φ blurred by the durations' errors, then each wider than the last.

    Taps (c, 1 - 2c, c) at a stride h add a variance of 2 c h². The first table has c = ``side``. The others have
    c = 1/6, for which the taps have a Gaussian's fourth moment too.
    """
    size = len(phi)
    tables = np.zeros(len(strides) * size)
    _smooth(tables[:size], phi, strides[0], side, 1 - 2 * side)
    for k in range(1, len(strides)):
        _smooth(tables[k * size : (k + 1) * size], tables[(k - 1) * size :], strides[k], 1 / 6, 2 / 3)
    _close_ends(tables, size)
    return tables


@step
def blurred_back(phi: Array, strides: Array, side: float, tables_bar: Array, phi_bar: Array) -> float:
    """Add to ``phi_bar``, using up ``tables_bar``, and return the derivative by ``side``.

    The first table's derivative by ``side`` is the second difference φ(x - h) - 2 φ(x) + φ(x + h).
    """
    size = len(phi)
    _close_ends(tables_bar, size)
    for k in range(len(strides) - 1, 0, -1):
        _smooth(tables_bar[(k - 1) * size : k * size], tables_bar[k * size :], strides[k], 1 / 6, 2 / 3)
    _smooth(phi_bar, tables_bar, strides[0], side, 1 - 2 * side)
    curvature = np.zeros(size)
    _smooth(curvature, phi, strides[0], 1.0, -2.0)
    return dot(curvature, tables_bar)
