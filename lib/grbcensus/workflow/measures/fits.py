"""The claims of notebooks 03 and 05: the fit, and the fit with strong evolution."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from grbcensus.inference.optimum import maximise
from grbcensus.inference.posterior import Posterior
from grbcensus.likelihood.compiled import Likelihood
from grbcensus.paper import claims, published
from grbcensus.population.densities import log_epeak_density
from grbcensus.predictions.rates import Census
from grbcensus.support.intervals import Interval, interval

_PAIRS = {
    "all": [("alpha_T", "log_T0"), ("g1", "log_L_cut"), ("g1", "alpha_z"), ("alpha_E", "beta_E")],
    "with_z": [("log_L_cut", "alpha_z"), ("log_Epk0", "log_sigma_E")],
}
_RATE = ["g0", "g1", "g2", "z1"]


def _of_draws(frames: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """Correlations between the parameters, and the agreement of the two fits."""
    whole, with_z = frames["all"], frames["with_z"]
    paper = published.table1().query("sample == 'all'").set_index("parameter")
    inside = [whole[name].between(paper.low[name], paper.high[name]) for name in ("log_Epk0", "beta_E")]
    near = whole[inside[0] & inside[1]]
    strongest = with_z.corr().loc[_RATE].drop(columns=_RATE).abs().stack()
    return {
        **{f"r_{k}_{a}_{b}": frames[k][a].corr(frames[k][b]) for k in _PAIRS for a, b in _PAIRS[k]},
        **{f"r_all_{a}_{b}:own": near[a].corr(near[b]) for a, b in _PAIRS["all"]},
        "r_rate_density": strongest.max(),
        "strongest_pair": " and ".join(strongest.idxmax()),
        "samples_agree": np.sqrt((((whole.median() - with_z.median()) / with_z.std()) ** 2).mean()),
    }


def _of_soft_bursts(posterior: Posterior) -> dict[str, Any]:
    """The evidence for unseen soft bursts, in the range of rest-frame Epk that the data reach."""
    log_epeak = np.linspace(1, 4, 301)

    def soft_fraction(p: Mapping[str, float]) -> float:
        density = np.exp(log_epeak_density(log_epeak, p))
        return density[log_epeak < 2].sum() / density.sum()

    every = posterior.to_frame()
    falls = log_epeak_density(np.log10(400), every) < log_epeak_density(2.0, every)
    seen = Census(posterior, 400).seen_by()
    rest = seen.log_epeak + np.log10(1 + seen.z)[:, None]
    detected = seen.cells[:, (rest > 1) & (rest < 2)].sum(axis=1) / seen.cells[:, rest > 1].sum(axis=1)
    true = np.array([soft_fraction(p) for p in seen.draws])
    beta = published.table1().set_index(["sample", "parameter"]).loc["all", "beta_E"]
    return {
        "soft_population": ndtri((falls.sum() + 0.5) / (len(falls) + 1)),
        "soft_excess": true - detected,
        "soft_fraction": interval(true),
        "soft_detected": interval(detected),
        "paper_soft_fraction": soft_fraction(published.TABLE_1),
        "paper_soft_sigma": ndtri(0.95) * beta["median"] / (beta["median"] - beta.high),
    }


def _width_effect(likelihood: Likelihood, draws: pd.DataFrame, log_l: np.ndarray) -> float:
    """The largest shift of a parameter's mean, in σ, when the draws are reweighted to a threshold ±0.02 dex wider."""
    shifts = []
    for change in (-0.02, 0.02):
        detector = likelihood.detector.scaled(width=likelihood.detector.width + change)
        other = Likelihood(likelihood.catalog, detector=detector, refinement=likelihood.refinement)
        weights = softmax([other(p) for p in draws.to_dict("records")] - log_l)
        shifts.append(((weights @ draws - draws.mean()) / draws.std()).abs().max())
    return max(shifts)


def of_fit(
    fits: Mapping[str, Posterior],
    likelihood: Likelihood,
    tests: Mapping[str, float],
    paths: np.ndarray,
    warmup: int,
) -> dict[str, Any]:
    """Notebook 03. ``tests`` are the KS tests' P by quantity, and ``paths`` the chains from scattered starts.

    A chain has found the solution if its median ln L after ``warmup`` is above the lowest 1% of the main fit's.
    """
    names = fits["all"].names
    draws = pd.DataFrame(fits["all"].draws())[names]
    log_l = np.array([likelihood(p) for p in draws.to_dict("records")])
    lowest, least = np.quantile(log_l, 0.01), min(tests.values())
    reached = np.median([[likelihood.at_vector(v)[0] for v in path[warmup + 1 :]] for path in paths], axis=1)
    climbed = [maximise(likelihood, [dict(zip(names, end, strict=True))]) for end in paths[:, -1]]
    return {
        **{
            claims.table1_id(name, r.parameter): Interval(r.median, r.low, r.high)
            for name, fit in fits.items()
            for r in fit.summary().itertuples()
        },
        **{f"ks_{name}": p for name, p in tests.items()},
        **_of_draws({name: fit.to_frame() for name, fit in fits.items()}),
        **_of_soft_bursts(fits["all"]),
        "threshold_width_effect": _width_effect(likelihood, draws, log_l),
        "chains_agree": (reached > lowest).sum(),
        "chains_climbed": sum(found.log_likelihood > lowest for found in climbed),
        "warmup": warmup,
        "least_p": least,
        "least_p_chance": 1 - (1 - least) ** len(tests),
    }


def of_evolution(
    bursts: pd.DataFrame, kept: np.ndarray, cost: float, evolving: Posterior, rng: np.random.Generator
) -> dict[str, Any]:
    """Notebook 05. ``bursts`` are simulated, and ``kept`` says which real ones at z > 4 the follow-up rule keeps."""
    far, near = (bursts.query(where).groupby("draw").median() for where in ("z > 5", "z < 2"))
    brighter, harder = ((far[column] - near[column]).dropna() for column in ("log_eiso", "log_epeak_obs"))
    return {
        "cost_evolution": cost,
        "sigma_evolution": np.sqrt(max(cost, 0)),
        "evolving_g1": evolving["g1"],
        "evolving_g2": evolving["g2"],
        "high_z_brighter": brighter,
        "high_z_softer": harder,
        "decision_rule": rng.beta(kept.sum() + 0.5, (~kept).sum() + 0.5, 4000),
        "softer_chance": np.mean(harder < 0),
        "kept": kept.sum(),
        "distant": len(kept),
    }
