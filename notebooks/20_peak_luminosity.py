# %% [markdown]
# # Does peak luminosity tell the same story?
#
# Most studies of long bursts fit their peak luminosity, and the census of notebook 13 fits their energy. Here we fit
# the same surveys in peak luminosity, set the result beside the published models, and ask why energy and luminosity
# seem to evolve differently.
#
# **Answer.** Broadly, yes. The rate density and the luminosity function are close to the published ones, except at the
# bright end and at low redshift. Luminosity evolves more than energy does, and on the same bursts the durations explain
# the difference. The data do not fix the sign of either.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

import grbcensus as gc
from grbcensus.archives import inputs, sfr
from grbcensus.archives.literature import literature
from grbcensus.catalog import SAFE_CUTS, bat_survey, gbm_survey, same_bursts
from grbcensus.plots import _population
from grbcensus.predictions import Census
from grbcensus.predictions._headline import typical_index
from grbcensus.predictions.literature import _peak_model_above
from grbcensus.support.intervals import interval
from grbcensus.workflow import Run, optional, say
from grbcensus.workflow._tables import parameter_table
from grbcensus.workflow.census import _in_peak_flux, _near_peak, census_surveys, for_comparisons

# %% tags=["parameters"]
quick = False  # short chains, for a check that everything runs
out = ""  # a folder for the results; by default data/results and figures, or runs/ for any other run
seed = 1

# %%
run = Run.start("20_peak_luminosity", globals())
rng = np.random.default_rng(seed)

# %% [markdown]
# ## The fit
#
# Each survey is cut on its photon flux in the brightest second. With the burst's $E_\mathrm{pk}$ and the standard
# spectrum, that gives the energy flux $F$ in 1-10⁴ keV at rest, and so $L_\mathrm{peak} = 4\pi d_L^2 F$. The model
# and the likelihood are the census's, with $L_\mathrm{peak}$ in the place of $E_\mathrm{iso}$.
#
# **Where this errs.** The spectrum at the peak is taken to be that of the whole burst, though it is usually harder. One
# observed second is a shorter time in a more distant burst, which we do not correct. The intervals in this notebook are
# for one model, and do not cover the choice of it.

# %%
surveys = for_comparisons(run, _in_peak_flux(run))
posterior = run.fit(surveys, model=gc.census_model(quantity="peak_luminosity"))
run.save_posterior(posterior, "census-peak")
say(f"""
    The cuts are {" and ".join(survey.cuts[-1].rule for survey in surveys)}. They leave
    {posterior.record["bursts"]} bursts, {posterior.record["with_redshift"]} with a redshift. The fit is
    {posterior.verdict}.
""")
parameter_table(run.save_table(posterior.summary(), "census_peak_parameters"))

# %% [markdown]
# ## The rate density and the luminosity function

# %%
density = run.save_table(gc.rate_density(posterior, minimum=[1e52, 1e53]), "census_peak_rate_density")
function = run.save_table(gc.luminosity_function(posterior, z=[0.5, 2, 5]), "census_peak_luminosity_function")
stars = (
    None
    if run.simulated
    else optional(lambda: sfr.read_madau_dickinson(inputs.fetch(sfr.MADAU_DICKINSON_FILE)))
)
run.save_figure(_population.rates_and_function(density, function, stars), "ext44_peak_population")

# %% [markdown]
# **Figure.** The rate density above two peak luminosities, beside star formation, and the luminosity function at three
# redshifts. Dotted curves are extrapolated.
#
# ## Beside the published models
#
# We compare shapes, since each study normalises its rate at its own faint limit. Each published curve is scaled to have
# as many bursts above $10^{52}$ erg/s at $z = 2$ as ours has. In the third panel, Ghirlanda & Salvaterra fit both
# kinds of evolution together, as we do. The other values are for the evolution of the luminosity alone.

# %%
index = typical_index(posterior.to_frame())
above = density[density.iloc[:, 0] == 1e52]
run.save_figure(_population.beside_models(above, function[function.z == 2], index), "ext45_peak_published")

# %% [markdown]
# **Figure.** Our luminosity function (left), rate density (middle) and index of evolution (right), beside published
# models.
#
# Our rate density agrees well with Palmerio & Daigne's at $k$ = 0 and 1, and falls faster than Wanderman & Piran's
# toward low redshift. From $10^{51}$ to $10^{53}$ erg/s the luminosity functions agree to a factor of two, though
# not within our interval. At the bright end ours follows Wanderman & Piran's power law, and not an exponential cutoff.
#
# The table has the rates in those panels, each divided by the rate above $10^{52}$ erg/s at $z = 2$. The published
# models are best fits, without their own errors, so a miss is not by itself a conflict.

# %%
census, models, rows = Census(posterior, 400), literature()["peak_models"], []


def ours(z, log_minimum):
    """Draws of the rate density above a luminosity."""
    return np.array([np.interp(z, census.selection.z, rate) for rate in census.comoving_rate(log_minimum)])


for z, log_minimum in ((2, 51), (2, 53), (2, 54), (0.5, 52), (1, 52), (4, 52), (6, 52)):
    found = interval(ours(z, log_minimum) / ours(2, 52))
    for entry in models:
        theirs = float(_peak_model_above(entry, z, log_minimum) / _peak_model_above(entry, 2, 52))
        rows.append((z, log_minimum, *found, entry["name"], theirs, found.low <= theirs <= found.high))
columns = ["z", "log_minimum", "median", "low", "high", "model", "published", "inside"]
beside = run.save_table(pd.DataFrame(rows, columns=columns), "census_peak_beside_published")
for name, own in beside.groupby("model", sort=False):
    misses = [
        f"{row.published / row.median:.2g} times ours above $10^{{{row.log_minimum}}}$ erg/s at $z$ = {row.z:g}"
        for row in own[~own.inside].itertuples()
    ]
    say(
        f"**{name}** lies in our 90% interval at {own.inside.sum()} of {len(own)} points."
        + (f" It is {'; '.join(misses)}." if misses else "")
    )
beside.pivot(index=["z", "log_minimum", "median", "low", "high"], columns="model", values="published")

# %% [markdown]
# ## Why do energy and luminosity evolve differently?
#
# We go in steps from a fit in energy under stiff assumptions to the fit above. Each row gives two
# indices of $1+z$: $\alpha_z$, which holds at a fixed $E_\mathrm{pk}$ and duration, and $k$, for a typical burst. To
# save time they come from the normal approximation at each posterior's maximum, so their intervals are rough.
#
# One step tests BAT's spectra. Most bursts at $z > 4$ have no other, and BAT's narrow band may hide some of their
# energy. We ask what would follow if those bursts were half as bright again.

# %%
bat, gbm = for_comparisons(run, census_surveys(run))
hidden = (bat.table.z > 4) & ~bat.table.index.isin(same_bursts(bat, gbm)[0])
fluences = bat.table.filter(regex="^band_fluence").mul(np.where(hidden, 1.5, 1.0), axis=0)
brighter = replace(bat, table=bat.table.assign(**fluences))
as_paper = {"duration_z": 0, "duration_epeak": 0}
stiff = gc.census_model(rate_density="madau_dickinson", redshift_selection="free", fixed=as_paper)
steps = {
    "with every redshift, and BAT's lower cut": ([bat, gbm], stiff),
    "with a flexible rate and a falling selection function": ([bat, gbm], gc.census_model(fixed=as_paper)),
    "with free durations: the census": ([bat, gbm], gc.census_model()),
    f"the same, if its {hidden.sum()} BAT-only bursts at z > 4 were brighter": (
        [brighter, gbm],
        gc.census_model(),
    ),
    "energy, for the bursts that pass the cuts on peak flux": (surveys, gc.census_model()),
    "peak luminosity, for the same bursts": (surveys, posterior.model),
}
if not run.simulated and not quick:
    few = [
        SAFE_CUTS["bat"].apply(bat_survey(cut=False, all_redshifts=False)),
        gbm_survey(all_redshifts=False),
    ]
    steps = {"energy, with a stiff rate and the BAT team's redshifts": (few, stiff), **steps}

# %%
rows = []
for name, (data, model) in list(steps.items())[-2 if quick else 0 :]:
    draws = _near_peak(data, model, rng)
    rows.append((name, *interval(draws.alpha_z), *interval(typical_index(draws))))
columns = ["fit", "alpha_z", "alpha_z_low", "alpha_z_high", "k", "k_low", "k_high"]
ladder = run.save_table(pd.DataFrame(rows, columns=columns), "evolution_steps")
ladder.round(2)

# %% [markdown]
# A luminosity is an energy over a duration in the burst's own frame, $T_\mathrm{obs}/(1+z)$. If observed durations grow
# as $(1+z)^s$, then $k$ for the luminosity must exceed $k$ for the energy by $1 - s$. Cosmic time dilation alone would
# give $s = 1$ and no difference. The fit measures $s$, and so predicts the last step of the table.

# %%
dilation = 0.6 + posterior["duration_z"] + posterior["duration_epeak"] * posterior["gamma"]
say(f"""
    Observed durations grow with $s$ = {interval(dilation):.2f}, so the last step should raise $k$ by
    {interval(1 - dilation):.2f}. It raises it by {ladder.k.iloc[-1] - ladder.k.iloc[-2]:.2f}. From the full chains, a
    typical burst's peak luminosity has $k$ = {interval(index):.2f}.
""")

# %% [markdown]
# So the gap has several parts. The stiff model's index shrinks with more redshifts, and again once the rate and the
# durations are free. What is left is sensitive to the few distant bursts that have only BAT's spectrum, and to which
# bursts are chosen: $k$ moves about as much between the two kinds of cut as in the last step. On the same bursts,
# luminosity and energy differ by what the durations imply. Distant bursts are hardly longer as we see them, so they are
# shorter in their own frame. That may be real, or it may be because their faint tails are lost in the noise.
#
# The index $k$ changes sign along the table, and its interval is wide, so we claim no sign for the evolution.
#
# **References.** Salvaterra et al. 2012, ApJ 749, 68. `data/literature.toml` has the sources of the published values.
