"""Time one call of the likelihood: against the NumPy reference, step by step, and as the catalogue grows."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from grbcensus.catalog.bursts import Catalog
from grbcensus.inference.chains import INTEGRATION_TOLERANCE
from grbcensus.inference.posterior import load_posterior
from grbcensus.likelihood import kernel
from grbcensus.likelihood.compiled import Likelihood
from grbcensus.likelihood.reference import ReferenceLikelihood
from grbcensus.studies._timing import Plan, Row, in_process, milliseconds

_SCALING = """
import json, sys, time
import grbcensus as gc
from grbcensus.inference.chains import integration_errors
from grbcensus.studies._timing import milliseconds, peak_memory
import pandas as pd
size = int(sys.argv[1])  # simulated in batches, or the simulator's memory would be what is measured
parts = [gc.simulate(size=min(size, 3200), seed=seed) for seed in range(1, 1 + max(1, size // 3200))]
draws = {f"{k}-{name}": part.draws[name] for k, part in enumerate(parts) for name in part.table.name}
catalog = gc.Catalog(pd.concat([part.table for part in parts]).assign(name=list(draws)), draws, simulated=True)
gc.Likelihood(gc.simulate(size=5))(gc.TABLE_1); start = time.perf_counter()
like = gc.Likelihood(catalog); setup = time.perf_counter() - start
call = milliseconds(lambda: like.value_and_gradient(gc.TABLE_1))
integration_errors(like, [like.model.vector(gc.TABLE_1)] * 2)  # a fit's hungriest step
print(json.dumps({"setup": setup, "call": call, "terms": like.data["terms_0"].shape[1], "peak": peak_memory()}))
"""


def cheapest_reference(
    like: Likelihood, draws: list[dict[str, float]], dense: np.ndarray
) -> tuple[ReferenceLikelihood, str]:
    """The NumPy reference with the fewest terms that is still as accurate as the fit demands."""
    settings = [(thinning, order) for thinning in (1, 2, 3, 5, 8, 12) for order in (3, 4, 6, 8, 12)]
    for thinning, order in sorted(settings, key=lambda pair: pair[1] / pair[0]):
        reference = ReferenceLikelihood(like.catalog, like.detector, None, thinning, order, duration_order=1)
        differences: list[float] = []
        for p, exact in zip(draws, dense, strict=True):
            differences.append(reference(p) - exact)
            error = np.sqrt(np.var(differences) * len(differences) / (len(draws) - 1))  # it can only grow
            if error >= INTEGRATION_TOLERANCE:
                break
        else:
            break
    return reference, f"1 draw in {thinning}, {7 * order} redshift nodes; error {error:.3f}"


def _profile(like: Likelihood, p: dict[str, float]) -> Iterator[Row]:
    """Where a call's time goes, from calling the kernel alone, and then with no bursts."""
    knots, redshifts, terms, _, bursts, *_ = like.arrays
    tables = (
        np.array([p[name] for name in kernel.DIRECT]),
        like.model.luminosity_function(knots, p),
        like.model.rate_density(redshifts, p),
    )
    empty = [np.ascontiguousarray(array[:, :0]) if array is bursts else array for array in like.arrays]
    alone, bare = (
        milliseconds(partial(kernel.log_likelihood, *tables, *arrays)) for arrays in (like.arrays, empty)
    )
    yield "profile (ms)", "the bursts' terms", alone - bare, f"{terms.shape[1]:,} terms, forward and back"
    yield "profile (ms)", "tables and normalisation", bare, ""


def likelihood(sample: Catalog, plan: Plan) -> Iterator[Row]:
    like, draws = Likelihood(sample), load_posterior().draws(2 if plan.short else 12)
    slow = ReferenceLikelihood(sample, like.detector)
    dense = np.array([slow(p) for p in draws])
    reference, settings = cheapest_reference(like, draws, dense)
    note = f"error {np.std([like(p) for p in draws] - dense, ddof=1):.3f}"
    whole = milliseconds(lambda: like.value_and_gradient(draws[0]))
    yield "likelihood (ms)", "compiled, value and gradient", whole, note
    yield "likelihood (ms)", "NumPy reference, value", milliseconds(lambda: reference(draws[0])), settings
    yield from _profile(like, draws[0])


def scaling(sample: Catalog, plan: Plan) -> Iterator[Row]:
    for size in (320,) if plan.short else (320, 3200, 32000):
        found = in_process(_SCALING, size)
        yield "scaling: call (ms)", str(size), found["call"], f"SIMULATED; {found['terms']:,} terms"
        yield "scaling: set-up (s)", str(size), found["setup"], "SIMULATED"
        yield "scaling: memory (GB)", str(size), found["peak"] / 1e9, "SIMULATED"
