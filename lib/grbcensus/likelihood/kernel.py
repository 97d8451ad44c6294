"""The compiled sum behind the likelihood, with its exact adjoints. Its steps are in ``sums``.

The luminosity function and the rate density arrive as tables, and their adjoints go back as tables, so the
kernel does not know their form.

numba's own disk cache would notice changes only to this file, so it is off. PyTensor keeps the compiled code, under
``graph.source_key``, which covers the steps too.
"""

import numpy as np

from grbcensus.likelihood.quadrature import DURATION_VARIANCE, STEP, Quadrature
from grbcensus.likelihood.sums.arithmetic import Array, step
from grbcensus.likelihood.sums.bursts import log_rates
from grbcensus.likelihood.sums.luminosity import (
    blurred,
    blurred_back,
    luminosity_table,
    luminosity_table_back,
)
from grbcensus.likelihood.sums.normalisation import log_total
from grbcensus.likelihood.sums.redshifts import redshift_weights, redshift_weights_back
from grbcensus.likelihood.sums.terms import ALPHA_T, DIRECT as DIRECT, Table, Weights

#: The dtype and rank of each argument of :func:`log_likelihood`: three tables, then a ``Quadrature``.
ARGUMENTS = (
    *[("float64", 1)] * 5,
    *(("float32", 2), ("uint32", 2), ("float64", 2), ("int64", 1), ("int64", 1), ("float64", 2)),
    *(("float64", 2), ("float64", 3), ("int64", 1), ("float64", 1), ("float64", 1)),
)


@step
def log_likelihood(
    p: Array,
    log_phi: Array,
    log_rho: Array,
    knots: Array,
    redshifts: Array,
    terms: Array,
    lookups: Array,
    bursts: Array,
    burst_groups: Array,
    group_terms: Array,
    margins: Array,
    detection: Array,
    rule: Array,
    strides: Array,
    taps: Array,
    constants: Array,
) -> tuple[Array, Array, Array, Array]:
    """Each burst's ln r_i - ln ∫r, and the gradient of their sum by ``p``, ``log_phi`` and ``log_rho``."""
    q = Quadrature(
        knots, redshifts, terms, lookups, bursts, burst_groups, group_terms,
        margins, detection, rule, strides, taps, constants,
    )  # fmt: skip
    spacing = constants[STEP]
    size = int((knots[-1] - knots[0]) / spacing + 1.5)
    phi, phi_bar = np.zeros(size), np.zeros(size)
    p_bar, log_phi_bar, log_rho_bar = np.zeros(len(p)), np.zeros(len(log_phi)), np.zeros(len(log_rho))

    luminosity_table(log_phi, knots, spacing, phi)
    # Duration errors of variance s² blur x by α_T² s², which the taps (side, 1 - 2 side, side) add.
    side_per_alpha_squared = constants[DURATION_VARIANCE] / (2 * (strides[0] * spacing) ** 2)
    side = min(p[ALPHA_T] ** 2 * side_per_alpha_squared, 0.5)
    table = Table(blurred(phi, strides, side), np.zeros(len(strides) * size), knots[0], spacing, size)
    rho, sums, by_node = redshift_weights(log_rho, rule)
    weights = Weights(by_node, np.zeros(len(by_node)))

    each = log_rates(q, p, table, weights, p_bar)
    normalisation = log_total(q, p, phi, weights, -float(len(each)), phi_bar, p_bar)
    for i in range(len(each)):
        each[i] -= normalisation

    redshift_weights_back(rho, sums, rule, weights.log_bar, log_rho_bar)
    side_bar = blurred_back(phi, strides, side, table.bar, phi_bar)
    if side < 0.5:
        p_bar[ALPHA_T] += 2 * p[ALPHA_T] * side_per_alpha_squared * side_bar
    luminosity_table_back(log_phi, knots, spacing, phi, phi_bar, log_phi_bar)
    return each, p_bar, log_phi_bar, log_rho_bar
