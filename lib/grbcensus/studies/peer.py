"""The benchmark's peer: this likelihood in plain JAX, sampled by NumPyro's NUTS. Both need installing first.

It is handed our quadrature, so it is exactly as accurate as we are and pays nothing for the work of finding it.
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from grbcensus.likelihood.compiled import Likelihood
from grbcensus.likelihood.quadrature import LOG_ENERGY_ZERO, MARGIN_RANGE, MARGIN_STEP, Quadrature
from grbcensus.population.densities import DURATION_STRETCH, LN10, LOG_DURATION_PIVOT, LOG_EPEAK_PIVOT

_REACH = 200  # table steps either side of the normalisation's Gaussian: 8 dex, many times its posterior width
_TUNE, _ROUND = 150, 50  # draws in the warm-up, and between looks at the chains
_ACCEPT = 0.9  # above NumPyro's 0.8, as is usual for a posterior with ridges


def log_likelihood(like: Likelihood) -> Callable[[Any], Any]:
    """ln L of a vector in the order of ``model.names``, for a model with one rate density."""
    import jax
    import jax.numpy as jnp
    from jax.scipy import special, stats

    jax.config.update("jax_enable_x64", True)
    xp = type("Functions", (), {**vars(special), **vars(jnp)})
    q, model = Quadrature(*like.arrays), like.model
    step, duration_variance, first_tap, threshold_variance = q.constants
    grid = np.arange(q.knots[0], q.knots[-1] + step / 2, step)
    (energy, epeak, u, weight), (node, offset) = q.terms.astype(float), q.lookups.astype(int)
    seen, rest = slice(q.group_terms[-1]), slice(q.group_terms[-1], None)
    group = np.repeat(np.arange(len(q.group_terms) - 1), np.diff(q.group_terms))
    owner = np.repeat(np.arange(len(like.catalog)), np.diff(q.burst_groups))
    burst, (log_t, t_variance) = owner[group], q.bursts

    def read(table: Any, at: Any, size: int, start: Any = 0) -> Any:
        at = jnp.clip(at, 0, size - 1.000001)
        whole = at.astype(int)
        return table[start + whole] * (1 - at + whole) + table[start + whole + 1] * (at - whole)

    def smooth(table: Any, stride: int, side: Any) -> Any:
        padded = jnp.pad(table, stride)
        return (1 - 2 * side) * table + side * (padded[: -2 * stride] + padded[2 * stride :])

    def value(vector: Any) -> Any:
        p = dict(zip(model.names, vector, strict=True))
        phi = jnp.exp(jnp.interp(grid, q.knots, model.luminosity_function.log_density(q.knots, p, xp)))
        rho = jnp.exp(model.rate_density.log_density(q.redshifts, p, xp))
        hats, fine = q.rule @ rho[: q.rule.shape[2]], q.rule.shape[2]
        by_node = jnp.concatenate([hats[0] ** 2 / hats[1], rho[fine:]])
        past = epeak - p["log_Epk0"]
        log_p_e = jnp.where(past < 0, p["beta_E"] * LN10 * past, -0.5 * past**2 / 100 ** p["log_sigma_E"])
        rate = weight * by_node[node] * jnp.exp(log_p_e)
        log_l = energy + LOG_ENERGY_ZERO - p["log_L_cut"] - grid[0]
        log_l -= p["alpha_E"] * (epeak - LOG_EPEAK_PIVOT) + p["alpha_z"] * u
        intrinsic = 100 ** p["log_sigma_T"]

        side = jnp.minimum(p["alpha_T"] ** 2 * duration_variance / (2 * (q.strides[0] * step) ** 2), 0.5)
        tables = [smooth(phi, q.strides[0], side)]
        for stride in q.strides[1:]:
            tables.append(smooth(tables[-1], stride, 1 / 6))
        variance, residual = intrinsic + t_variance, log_t[burst] - DURATION_STRETCH * u[seen] - p["log_T0"]
        duration = p["log_T0"] + residual * (intrinsic / variance)[burst] - LOG_DURATION_PIVOT
        at = (log_l[seen] - p["alpha_T"] * duration) / step
        terms = rate[seen] * read(jnp.concatenate(tables), at, len(grid), offset[seen])
        terms *= jnp.exp(-0.5 * residual**2 / variance[burst])
        margin, size = (q.margins[0] - p["log_C_min"] - MARGIN_RANGE[0]) / MARGIN_STEP, q.detection.shape[1]
        chance = jnp.exp(read(jnp.ravel(q.detection), margin, size, size * q.margins[1].astype(int)))
        groups = chance * jax.ops.segment_sum(terms, group, len(owner), indices_are_sorted=True)
        rates = jax.ops.segment_sum(groups, owner, len(log_t)) / jnp.sqrt(2 * np.pi * variance)

        lever = p["alpha_T"] - 0.5
        above = step * (jnp.cumsum(phi[::-1])[::-1] - phi / 2)[::2]
        pads = _REACH - int(first_tap), _REACH + len(q.taps) + int(first_tap) - 1
        spread = jnp.correlate(jnp.pad(above, pads, "edge"), q.taps)
        width = jnp.sqrt(lever**2 * intrinsic + threshold_variance) / (2 * step)
        detected = jnp.correlate(spread, stats.norm.pdf(np.arange(-_REACH, _REACH + 1), scale=width))
        at = log_l[rest] + p["log_C_min"] - lever * p["log_T0"] + p["alpha_T"] * LOG_DURATION_PIVOT
        total = rate[rest] @ read(detected, at / (2 * step), len(detected))
        return jnp.log(rates / total).sum()

    return value


def numpyro_nuts(like: Likelihood, draws: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """Four chains, as they grow: (chain, draw, parameter), what diverged, and the processor time so far.

    They start at posterior ``draws``, whose covariance is their mass matrix. Compiling and tuning the step are free.
    """
    import jax
    import numpyro
    from numpyro import distributions, infer

    value, (low, high) = log_likelihood(like), like.model.prior_table()[:2]
    prior = distributions.Uniform(low, high)
    bound = distributions.biject_to(prior.support)

    def model() -> None:
        numpyro.factor("likelihood", value(numpyro.sample("x", prior)))

    free = np.asarray(bound.inv(draws))
    metric = {"dense_mass": True, "inverse_mass_matrix": np.cov(free.T), "adapt_mass_matrix": False}
    kernel = infer.NUTS(model, step_size=0.1, target_accept_prob=_ACCEPT, **metric)
    starts = free[:: len(free) // 4][:4]
    states = [
        kernel.init(jax.random.PRNGKey(k), _TUNE, {"x": start}, (), {}) for k, start in enumerate(starts)
    ]
    advance = jax.jit(lambda state: kernel.sample(state, (), {}))
    for _ in range(_TUNE):  # one chain finds the step for all
        states[0] = advance(states[0])
    states = [advance(s._replace(i=states[0].i, adapt_state=states[0].adapt_state)) for s in states]
    jax.block_until_ready(states)
    path: list[list[np.ndarray]] = []
    taken = 0.0
    while True:
        start = time.process_time()
        for _ in range(_ROUND):
            states = [advance(state) for state in states]
            path.append([np.append(state.z["x"], state.diverging) for state in states])
        taken, found = taken + time.process_time() - start, np.swapaxes(path, 0, 1)
        yield np.asarray(bound(found[..., :-1])), found[..., -1], taken
