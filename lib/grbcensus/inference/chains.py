"""Run chains until they can be cited: pilots learn the ridge coordinates, and the integrals are refined."""

import sys
import time
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from grbcensus.inference.posterior import MAX_DIVERGENT, MIN_ESS, meets_standard
from grbcensus.likelihood.protocol import Target
from grbcensus.population.model import Model
from grbcensus.support.errors import CensusError

if TYPE_CHECKING:  # the sampler takes seconds to import, and a cached fit has no need of it
    from grbcensus.inference.running import Chains

#: The most that the integrals may vary from finer ones over the posterior, as a standard deviation of ln L.
INTEGRATION_TOLERANCE = 0.1
#: The same for the rough integrals, which only guide the search. Far beyond it, their error makes peaks of its own.
_ROUGH_TOLERANCE = 2.0
#: The mean error that they may have as well, in ln L a burst. In the paper's fit and the census it is under 0.002.
_OFFSET_A_BURST = 0.02
#: How often the integrals may be refined, and the final chains drawn again with finer ones, before a fit gives up.
_MOST_REFINED, _MOST_REDRAWN = 5, 2
_PILOTS = (80, 120, 200, 200, 250)  # draws per chain; those after the third only while they mix badly
_PILOT_ESS = 80
_FIRST, _LEAST_MORE, _LONGEST = 500, 200, 16000  # draws per chain: at first, in an extension, and in all
#: Chains can meet the standard before any has entered a narrow arm of the posterior. On the paper's sample, 4 × 500
#: draws once did, and put the top of α_E's interval at 2.19 where long runs have 2.4. So chains run to the first of
#: these lengths at least, and on to the second while the intervals' ends are short of effective samples.
_SHORTEST, _FOR_TAILS = 1000, 4000
#: NUTS's first target acceptance rate in the final chains. Their short tuning errs toward small steps, so the rate
#: that they reach is higher. Divergences raise the target.
_ACCEPT = 0.75
_AIM = 650  # effective samples; R-hat ≤ 1.01 takes about this many
_SHAPING = 8000  # the most draws to which the coordinates are fitted


def _changes(likelihood: Target, finer: Iterable[Target], vectors: np.ndarray) -> np.ndarray:
    """How ln L changes at each vector with finer integrals: rows for those over spectra, redshift and both."""

    def values(which: Target) -> np.ndarray:
        return np.array([which.at_vector(vector)[0] for vector in vectors])

    here = values(likelihood)
    spectra, redshifts = (values(which) - here for which in finer)
    return np.array([spectra, redshifts, spectra + redshifts])


def _finer(likelihood: Target) -> Iterable[Target]:
    """The likelihood with far finer integrals over spectra, and then over redshift: singly, to spare memory."""
    return (likelihood.refined(*levels) for levels in ((2, 0), (0, 2)))


def integration_errors(likelihood: Target, vectors: np.ndarray) -> tuple[float, float, float]:
    """Standard deviations over ``vectors`` of the change in ln L with far finer integrals.

    They are for the integrals over spectra, for those over redshift, and for both.
    """
    return tuple(_changes(likelihood, _finer(likelihood), vectors).std(axis=1, ddof=1).tolist())


class _TooRough(Exception):
    """The search went where the integrals fail. ``levels`` would refine the worse kind."""

    def __init__(self, spectra: float, redshifts: float, both: float) -> None:
        self.error, self.levels = both, (1, 0) if spectra > redshifts else (0, 1)


def _checked(likelihood: Target, finer: Iterable[Target], vectors: np.ndarray) -> float:
    """The integration error over ``vectors``. It raises _TooRough if the error may have misled the search.

    The error is nearly constant at the top of a false peak, so its size is checked as well as its scatter.
    """
    changes = _changes(likelihood, finer, vectors)
    scatter, offset = changes.std(axis=1, ddof=1), np.abs(changes.mean(axis=1))
    if not scatter[2] < _ROUGH_TOLERANCE:
        raise _TooRough(*scatter)
    if not offset[2] < _ROUGH_TOLERANCE + _OFFSET_A_BURST * len(likelihood.catalog):
        raise _TooRough(*offset)
    return float(scatter[2])


def _accurate(likelihood: Target, vectors: np.ndarray) -> Target:
    """Refine the worse kind of integral until the likelihood is within tolerance, with some to spare."""
    for _ in range(_MOST_REFINED):
        spectra, redshifts, both = integration_errors(likelihood, vectors)
        if both < 0.85 * INTEGRATION_TOLERANCE:
            break
        likelihood = likelihood.refined(*((1, 0) if spectra > redshifts else (0, 1)))
    return likelihood


def _diagnostics(chains: "Chains", model: Model) -> dict[str, Any]:
    from grbcensus.inference.sampler import diagnose

    by_name = {name: diagnose(chains.draws[..., model.names.index(name)]) for name in model.priors}
    return {"diagnostics": by_name, "divergent": float(chains.statistics["diverging"].mean())}


def _slowest(report: Mapping[str, Any]) -> str:
    """What most keeps some chains from converging, and what may help."""
    name, (ess, r_hat) = min(report["diagnostics"].items(), key=lambda item: np.nan_to_num(item[1][0]))
    if report["divergent"] >= MAX_DIVERGENT:
        return f"{report['divergent']:.1%} of the steps diverge, as they do at a jump or a very sharp bend in a form."
    return (
        f"The slowest parameter is {name}, with ESS {ess:.0f} and R-hat {r_hat:.3f}. If the data cannot decide it, "
        "narrow its prior or hold it."
    )


class _Stages:
    """Runs of the four chains. Each goes on from where the last ended, in coordinates shaped by all so far."""

    def __init__(
        self, rng: np.random.Generator, cores: int | None, progress: bool, time_limit: float
    ) -> None:
        self.rng, self.began, self.progress = rng, time.monotonic(), progress
        self.running = {"cores": cores, "progress": progress, "deadline": self.began + time_limit}
        self.latest: Chains | None = None

    def say(self, news: str) -> None:
        if self.progress:
            print(f"[{time.monotonic() - self.began:4.0f} s] {news}", file=sys.stderr, flush=True)

    def begin_at(self, probits: np.ndarray) -> None:
        self.probits, self.ends, self.runs = probits, probits[:4], 0

    def run(self, likelihood: Target, draws: int, accept: float = 0.8, maxdepth: int = 6) -> "Chains":
        """The first run is by NUTS alone. The rest can jump too, as they have draws to go by."""
        from grbcensus.inference.jumps import jump_and_glide
        from grbcensus.inference.ridge import fit_ridge
        from grbcensus.inference.sampler import nuts

        model, thinned = likelihood.model, self.probits[:: 1 + len(self.probits) // _SHAPING]
        ridge = fit_ridge(thinned, model.names, model.prior_table(), curved=self.runs > 0)
        starts, seed = ridge.coordinates(self.ends), int(self.rng.integers(2**31))
        settings: dict[str, Any] = {"seed": seed, "draws": draws, "target_accept": accept, **self.running}
        if self.runs:
            chains = jump_and_glide(
                likelihood, ridge, ridge.coordinates(thinned), starts, tune=40, **settings
            )
        else:
            chains = nuts(likelihood, ridge, starts, tune=50, maxdepth=maxdepth, **settings)
        probits = model.probits(chains.draws, self.rng)
        self.probits = np.vstack([self.probits, *probits] if self.runs else list(probits))
        self.ends, self.runs, self.latest = probits[:, -1], self.runs + 1, chains
        return chains


def _mixes(chains: "Chains", model: Model) -> bool:
    report = _diagnostics(chains, model)
    return report["divergent"] < 0.02 and all(ess >= _PILOT_ESS for ess, _ in report["diagnostics"].values())


def _explored(chains: "Chains", model: Model) -> bool:
    from grbcensus.inference.sampler import tail_ess

    tails = (tail_ess(chains.draws[..., model.names.index(name)]) for name in model.priors)
    length = chains.draws.shape[1]
    return length >= _FOR_TAILS or (length >= _SHORTEST and min(tails) >= MIN_ESS)


def _some(chains: "Chains", count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(np.concatenate(list(chains.draws)), count)


def _converge(stages: _Stages, likelihood: Target) -> "Chains":
    """Extend the chains until they meet the standard, or reach their greatest length.

    They begin afresh only if too many steps diverge, which taints the draws, or if they have yet to agree.
    """
    chains, count, accept, left = None, _FIRST, _ACCEPT, _LONGEST
    while True:
        stages.say(f"drawing 4 × {count}" if chains is None else f"drawing 4 × {count} more")
        more = stages.run(likelihood, count, accept)
        chains, left = more if chains is None else chains.followed_by(more), left - count
        report, length = _diagnostics(chains, likelihood.model), chains.draws.shape[1]
        ess, r_hat = np.array(list(report["diagnostics"].values())).T
        stages.say(f"ESS ≥ {ess.min():.0f}, R-hat ≤ {r_hat.max():.3f}, {report['divergent']:.2%} divergent")
        if (meets_standard(report) and _explored(chains, likelihood.model)) or left < _LEAST_MORE:
            return chains
        wanted = length * (_AIM / max(np.nan_to_num(ess).min(), 1) - 1)
        least = max(_LEAST_MORE, length // 4, _SHORTEST - length)
        count = int(min(max(min(round(wanted, -2), length), least), left))
        if report["divergent"] >= MAX_DIVERGENT / 2:
            accept = min(1 - (1 - accept) / 2, 0.99)
        if (report["divergent"] >= 2 * MAX_DIVERGENT or r_hat.max() > 1.1) and left >= 2 * length:
            _checked(likelihood, _finer(likelihood), _some(chains, 20, stages.rng))
            chains, count = None, length + length // 2


def _scout(stages: _Stages, rough: Target, pilots: Iterable[int]) -> None:
    """Find the peak and run the pilots, checking the rough integrals at every place that either reaches."""
    from scipy.special import ndtr

    from grbcensus.inference.optimum import normal_approximation

    stages.say("finding the peak (a model's first fit compiles it too)")
    stages.begin_at(normal_approximation(rough, stages.rng))
    finer, (low, high) = list(_finer(rough)), rough.model.prior_table()[:2]
    peak = stages.probits.mean(axis=0)
    # The normal's own draws fall off the curved ridges, so it is checked at half their distance from the peak.
    visited = low + (high - low) * ndtr((peak + stages.probits[:8]) / 2)
    _checked(rough, finer, visited)
    for number, count in enumerate(pilots, 1):
        stages.say(f"pilot run {number}")
        chains = stages.run(rough, count, 0.7)
        visited = np.vstack([visited[-4:], *chains.draws[:, [count // 2, -1]]])
        _checked(rough, finer, visited)
        if number >= 3 and _mixes(chains, rough.model):
            break


def _attempt(
    stages: _Stages, likelihood: Target, rough: Target, quick: bool, draws: int | None
) -> tuple["Chains", dict[str, Any]]:
    """A whole fit, which raises _TooRough if it finds that it was misled by its integrals."""
    pilots = () if quick else _PILOTS[: 3 if draws and draws <= _FIRST else None]
    _scout(stages, rough, (min(count, draws or count) for count in pilots))
    if quick:
        stages.say("drawing short chains")
        chains = stages.run(likelihood, draws or 100, 0.7, maxdepth=5)
    else:
        assert stages.latest is not None
        likelihood = _accurate(likelihood, _some(stages.latest, 40, stages.rng))
        if draws:
            stages.say(f"drawing 4 × {draws}")
            parts = np.array_split(np.arange(draws), min(4, -(-draws // _FIRST)))
            # Each run improves the coordinates of the next.
            runs = [stages.run(likelihood, len(part), _ACCEPT) for part in parts]
            chains = reduce(lambda first, more: first.followed_by(more), runs)
        else:
            chains = _converge(stages, likelihood)
    error = _checked(likelihood, _finer(likelihood), visited := _some(chains, 60, stages.rng))
    for _ in range(0 if quick or draws else _MOST_REDRAWN):
        if error <= INTEGRATION_TOLERANCE:
            break
        # The final chains reached places that the pilots missed, and the integrals are worse there.
        stages.say(f"the integrals are good only to {error:.2f} in ln L: refining them, and drawing again")
        likelihood = _accurate(likelihood, visited)
        chains = _converge(stages, likelihood)
        error = _checked(likelihood, _finer(likelihood), visited := _some(chains, 60, stages.rng))
    report = _diagnostics(chains, likelihood.model)
    return chains, {**report, "integration_error": error, "refinement": likelihood.refinement}


def sample(
    likelihood: Target,
    rng: np.random.Generator,
    quick: bool,
    draws: int | None,
    cores: int | None,
    progress: bool,
    time_limit: float = np.inf,
) -> tuple["Chains", dict[str, Any]]:
    """The final chains and their diagnostics. With ``progress``, each stage prints a line to standard error.

    If the search goes where the integrals fail, they are refined and it begins again. A fit that is still running
    after ``time_limit`` seconds raises CensusError, which says what held it up.
    """
    stages, rough = _Stages(rng, cores, progress, time_limit), likelihood.refined(-1, -1)
    for _ in range(1 + _MOST_REFINED):
        try:
            return _attempt(stages, likelihood, rough, quick, draws)
        except _TooRough as found:
            failure = f"the integrals are out by {found.error:.3g} in ln L where the search went"
            stages.say(f"{failure}: refining them, and beginning again")
            rough = rough.refined(*found.levels)
            behind = np.maximum(np.subtract(rough.refinement, likelihood.refinement), 0)
            likelihood = likelihood.refined(*behind.tolist()) if behind.any() else likelihood
        except TimeoutError:
            why = "Its first pilot run had not ended."
            if stages.latest is not None:
                why = f"In its last run: {_slowest(_diagnostics(stages.latest, likelihood.model))}"
            raise CensusError(
                f"The fit was stopped at its time limit of {time_limit:.0f} s, before it had converged. {why} "
                "To allow it longer, pass time_limit (in seconds) to gc.fit."
            ) from None
    raise CensusError(
        f"The fit was given up: after {_MOST_REFINED} refinements, {failure}. A form may have a spike or a jump, or "
        "its priors may allow one that is too steep to integrate."
    )
