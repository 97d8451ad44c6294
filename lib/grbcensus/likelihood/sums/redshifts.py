"""The rate density as the weights of the redshift nodes: the shared ones first, then the bursts' own."""

import numpy as np

from grbcensus.likelihood.sums.arithmetic import FLOOR, Array, add_scaled, dot, step


@step
def redshift_weights(log_rho: Array, rule: Array) -> tuple[Array, Array, Array]:
    """ρ at every redshift, the two sums of the shared nodes' rule, and every node's weight W.

    A shared node has W = A² / B, where A and B are the two rows of ``rule`` times ρ on the fine grid (see
    ``quadrature.shared_nodes``). A burst's own node has W = ρ.
    """
    shared, fine = rule.shape[1:]
    rho, sums, weights = np.empty(len(log_rho)), np.empty((2, shared)), np.empty(shared + len(log_rho) - fine)
    for i in range(len(rho)):
        rho[i] = np.exp(max(log_rho[i], FLOOR / 2))
    for m in range(shared):
        sums[0, m], sums[1, m] = dot(rule[0, m], rho), dot(rule[1, m], rho)
        weights[m] = sums[0, m] ** 2 / sums[1, m]
    for i in range(fine, len(rho)):
        weights[shared + i - fine] = rho[i]
    return rho, sums, weights


@step
def redshift_weights_back(rho: Array, sums: Array, rule: Array, log_bar: Array, out: Array) -> None:
    """From the derivatives by ln W to those by ln ρ: ∂ ln W / ∂ ln ρ_i = ρ_i (2 rule_0i / A - rule_1i / B)."""
    shared, fine = rule.shape[1:]
    for m in range(shared):
        add_scaled(out[:fine], 2 * log_bar[m] / sums[0, m], rule[0, m])
        add_scaled(out[:fine], -log_bar[m] / sums[1, m], rule[1, m])
    for i in range(len(rho)):
        out[i] = out[i] * rho[i] if i < fine else log_bar[shared + i - fine]
        if not rho[i] > np.exp(FLOOR / 2):
            out[i] = 0.0
