# %% [markdown]
# # Which bursts are counted?
#
# A long gamma-ray burst is a flash of a few seconds to minutes from a collapsing massive star. How many are there, how
# energetic are they, and how far away? A catalogue does not say directly, because a detector misses most bursts, and
# not at random. Butler, Bloom & Poznanski (2010), "the paper", modelled the bursts and the detector together.
#
# **Answer.** We count Swift's long bursts of 2004-2009 that lie clearly above its threshold, because only for those do
# we know what was missed. A toy shows why that matters: a threshold alone can fake a correlation between energy and
# hardness, and allowing for the threshold removes it.
#
# This is the paper's section 2.1. Notebooks 01-08 repeat its analysis by its own method, and say where that method
# errs. Notebook 13 is the corrected census.

# %%
import numpy as np
import pandas as pd
import seaborn as sns
from scipy import optimize, stats

import grbcensus as gc
from grbcensus.catalog import swift
from grbcensus.physics.band import log_eiso_over_fluence
from grbcensus.plots import selection as plots
from grbcensus.plots.style import label
from grbcensus.predictions import Census, comparisons, observed
from grbcensus.support import interval
from grbcensus.workflow import Run, measures, say

# %% tags=["parameters"]
quick = False  # short chains, for a check that everything runs
out = ""  # a folder for the results; by default data/results and figures, or runs/ for any other run
seed = 1
snr_min = 10.0  # the cut on signal-to-noise

# %%
run = Run.start("01_data_selection", globals())  # checks the parameters, and knows where results go
rng = np.random.default_rng(seed)
sample = run.sample()  # the bursts that pass the cuts below
catalog = sample if run.simulated else swift.swift_catalog()
table = catalog.table

# %% [markdown]
# ## The data
#
# These are the bursts that triggered the Burst Alert Telescope (BAT) on Swift from December 2004 to August 2009.
# BAT counts photons of about 15-150 keV behind a patterned mask, whose shadow gives a burst's direction. A burst far
# off axis casts that shadow on only part of the detector.
#
# Logarithms are base 10, a "dex" is a factor of ten, and intervals are 90%.
#
# | Symbol | Column | Meaning |
# | --- | --- | --- |
# | $S$ | `fluence` | Energy received per cm², over 1-10⁴ keV |
# | $E_\mathrm{pk,obs}$ | `epeak` | Where the spectrum $\nu F_\nu$ peaks (keV): high is "hard", low is "soft" |
# | $T_{90}$ | `t90` | Seconds in which the middle 90% of the counts arrive |
# | $T_{r45}$ | `t_r45` | Seconds in the brightest bins that hold 45% of the counts, so with no gaps |
# | $C$ | `counts` | Counts in one fully lit element of BAT's detector |
# | $f_p$ | `coding` | The coded fraction: the fraction of the detector that the burst lights. It is 1 on axis. |
# | S/N | `snr` | Signal over noise, in the window of time that makes it greatest |
# | $z$ | `z` | Redshift, from an afterglow or a host galaxy. Most bursts have none. |
#
# With a redshift, the fluence gives the energy $E_\mathrm{iso}$ that the burst would have if it shone equally in all
# directions, and $E_\mathrm{pk} = (1+z)\,E_\mathrm{pk,obs}$ is the peak in its own frame.

# %%
is_fitted = table.name.isin(sample.table.name)
run.save_figure(plots.first_look(table, is_fitted, observed(sample.with_redshift())), "ext00_data")

# %% [markdown]
# **Figure.** Left: fluence against duration for every burst, with crosses for those that our cuts (below) remove.
# Middle and right: the energies of the fitted bursts that have a redshift, against redshift and against hardness.
#
# Here are the ranges, with the fluence in units of $10^{-6}$ erg cm$^{-2}$. `table` has the rows, which we may not
# republish.

# %%
columns = ["t90", "t_r45", "snr", "counts", "coding", "epeak", "fluence", "z"]
summary = table[columns].assign(fluence=table.fluence * 1e6).describe(percentiles=[0.05, 0.5, 0.95]).T
run.save_table(summary.drop(columns=["mean", "std"]).reset_index(names="quantity"), "catalog_summary")

# %% [markdown]
# ## How a threshold fakes a correlation
#
# The first two panels are empty at lower right, and that is the detector's work: a long burst gathers more background,
# and a distant one looks fainter. The third panel's empty corner could be its work too. BAT counts photons, and a
# hard burst spends its energy on fewer photons, many of them above BAT's band. So it needs more energy to be seen.
#
# Take a toy population in which energy and hardness are **independent**. Put every burst at $z = 2$ with a duration
# of 10 s, and keep those above BAT's real threshold.


# %%
def limit(log_epeak, z=2.0, duration=10.0):
    """The minimum log Eiso that BAT detects."""
    log_epeak_obs = log_epeak - np.log10(1 + z)
    fluence = gc.detector("swift").fluence_limit(10**log_epeak_obs) * np.sqrt(duration)
    return np.log10(fluence) + log_eiso_over_fluence(log_epeak_obs, z)


toy = pd.DataFrame({"log_epeak": rng.uniform(2.2, 3.8, 6000), "log_eiso": rng.normal(51.7, 0.5, 6000)})
toy["seen"] = toy.log_eiso > limit(toy.log_epeak)
detected = toy[toy.seen].assign(limit=limit(toy.log_epeak[toy.seen])).drop(columns="seen").to_numpy()

# %% [markdown]
# Now fit $\log E_\mathrm{iso}$ as a line in $\log E_\mathrm{pk}$, with normal scatter. Least squares on the detected
# bursts gives a rising line. The cure is to describe the *whole* population, and to divide each burst's probability
# by the fraction of that population which could have been detected. That division is the heart of the paper's method.


# %%
def ignoring_threshold(bursts):
    x, y, _ = bursts.T
    return np.polyfit(x, y, 1)


def allowing_for_it(bursts):
    x, y, floor = bursts.T  # log Epk, log Eiso, and the minimum log Eiso that would have been seen

    def minus_log_likelihood(p):
        mean, scatter = p[0] * x + p[1], 10 ** p[2]
        log_fraction_above = stats.norm.logsf(floor, mean, scatter)
        return -np.mean(stats.norm.logpdf(y, mean, scatter) - log_fraction_above)

    return optimize.minimize(minus_log_likelihood, [*ignoring_threshold(bursts), -0.5]).x[:2]


methods = {"ignoring the threshold": ignoring_threshold, "allowing for it": allowing_for_it}
lines = {name: method(detected) for name, method in methods.items()}
run.save_figure(plots.fake_correlation(toy, limit, lines), "ext00_fake_correlation")

# %% [markdown]
# **Figure.** A simulated population in which energy does not depend on hardness. Only the bursts above the threshold
# are detected. A line fitted to them rises, unless the fit allows for the threshold.

# %%
naive, cured = (
    interval(comparisons.bootstrap(method, detected, rng=rng, trials=60)[:, 0]) for method in methods.values()
)
say(f"""
    The true slope is 0. Resampling the {len(detected)} detected bursts gives {naive:.2f} if we ignore the threshold,
    and {cured:z.2f} if we allow for it. The correct answer is also the less precise one.
""")

# %% [markdown]
# The cure worked because we knew the threshold. So we need a sample whose limits are known (below), and the
# threshold itself (notebook 02). Notebook 03 then makes this same fit in energy, hardness, duration and redshift.
#
# ## The cuts
#
# Short bursts ($T_{90} \le 3$ s) may be another population. Below the S/N cut the trigger is not dependable. The few
# nearest bursts are peculiar, so the model starts at $z = 0.2$.

# %%
run.save_table(sample.cut_flow(), "cut_flow")

# %% [markdown]
# ## The errors
#
# BAT's band is narrow, so it often misses the peak of a spectrum. A higher $E_\mathrm{pk}$ then means more energy
# outside the band, and the errors of $E_\mathrm{pk}$ and fluence go together. The catalogue gives 1000 draws of the
# pair for each burst, and the fit averages over them. Here they are for the burst whose error in $E_\mathrm{pk}$ is
# the sample's median.

# %%
spreads = pd.Series({name: draws[:, 0].std() for name, draws in sample.draws.items()}).sort_values()
typical = spreads.index[len(spreads) // 2]
log_epeak, log_fluence = sample.draws[typical].T
grid = sns.jointplot(x=log_epeak, y=log_fluence, s=12, alpha=0.5, linewidth=0, height=5)
grid.set_axis_labels(label("log_epeak_obs"), r"$\log\, S$ (erg cm$^{-2}$)")
grid.ax_marg_x.set_title(f"Draws of the spectral fit to {typical}")
run.save_figure(grid.figure, "ext00_burst_errors")

# %% [markdown]
# **Figure.** The 1000 draws of $E_\mathrm{pk}$ and fluence for one typical burst. The two errors are strongly
# correlated.
#
# **Where this errs.** BAT alone rarely bounds $E_\mathrm{pk}$, so the draws lean on the prior of the spectral fit,
# which the paper does not divide out (notebook 10 tries that). Notebook 16 calibrates BAT's
# spectra against the same bursts as seen by GBM, a detector on Fermi with a far wider band, and the census uses those.
#
# The files of draws date from 2017, and hold energies wherever a redshift was known by then. We take each back to
# a fluence, and check the result against the catalogue.

# %%
if not run.simulated:
    rewritten = ~np.isclose(sample.table.z, sample.table.z_draws, equal_nan=True)
    middles = [np.quantile(draws[:, 1], [0.05, 0.95]).mean() for draws in sample.error_draws()]
    offsets = middles - np.log10(sample.table.fluence_lo * sample.table.fluence_hi) / 2
    say(f"""
        For {rewritten.sum()} of the {len(sample)} bursts the draws use another redshift than the catalogue.
        Once converted, their fluence bounds lie {offsets[rewritten].median():+z.2f} dex from the catalogue's (at
        most {offsets[rewritten].abs().max():.2f}), and the others' {offsets[~rewritten].median():+z.2f} dex.
    """)

# %% [markdown]
# ## How many bursts above each brightness?
#
# This curve is called logN-logS. (Numbered figures and tables are our versions of the paper's.) Our brightness is
# $C_\mathrm{eff} = C\sqrt{f_p/T_{r45}}$, which is what BAT triggers on (notebook 02). Each burst has its own limit, the
# $C_\mathrm{eff}$ at which its S/N would just meet the cut. With those limits we can correct the counts for the bursts
# that were lost, with no model. The model curves look ahead to the fit of notebook 03.

# %%
bright = table.assign(c_eff=catalog.effective_counts).query("snr >= @snr_min").dropna(subset="c_eff")
bright["limit"] = bright.c_eff * snr_min / bright.snr
long, short = bright[bright.name.isin(sample.table.name)], bright[bright.t90 <= swift.T90_MIN]
hard, soft = long[long.epeak > 100], long[long.epeak <= 100]

census = Census(run.posterior(sample, shipped=True), 40)
mocks = [census.seen_by(census.posterior.detector.scaled(depth)).bursts(rng) for depth in (1, 10)]
names = "long, $E_\\mathrm{pk,obs} > 100$ keV", "long, softer"
models = {
    names[0]: [mock[mock.log_epeak_obs > 2] for mock in mocks],
    names[1]: [mock[mock.log_epeak_obs <= 2] for mock in mocks],
}
figure = plots.log_n_log_s({names[0]: hard, names[1]: soft, "short": short}, models, sample.years)
figure.axes[0].set_title(f"{len(long)} of the {len(sample)} long bursts have both a measured $C$ and $f_p$")
run.save_figure(figure, "fig01_logn_logs")

# %% [markdown]
# **Figure 1.** The number of bursts above each brightness, for hard, soft and short bursts. Thick steps are the data,
# and dashed steps are corrected for the bursts that were lost. The bands are the fitted model, and the dotted curves
# show what a detector ten times more sensitive would see.
#
# The counts of soft bursts keep rising toward the threshold, while those of hard bursts flatten. A model that
# ignores hardness cannot give both, which is why notebook 03 ties energy to $E_\mathrm{pk}$.
#
# **Where this errs.** The model has more bright hard bursts than the data do, so their curve falls below its band.
# The fit sees each burst's fluence and duration, but not its coded fraction $f_p$. It takes that from the paper's
# field of view, which puts bursts nearer to BAT's axis than they are (notebook 02). To see how much this matters,
# we count the bright hard bursts with the factor $\sqrt{f_p}$ in their brightness, and without it.

# %%
level, predicted = 3.0, models[names[0]][0]
counted = {}
for name, power in (("with", 0.0), ("without", 0.5)):
    above = 10**predicted.log_c_eff / predicted.coding**power > level
    expected = (predicted.weight * above * sample.years).groupby(predicted.draw).sum()
    counted[name] = (hard.c_eff / hard.coding**power > level).sum(), interval(expected)
say(f"""
    Above $C_\\mathrm{{eff}}$ = {level:g} the data have {counted["with"][0]} hard bursts, where the model expects
    {counted["with"][1]:.0f}. Without the factor they have {counted["without"][0]}, and the model expects
    {counted["without"][1]:.0f}. These intervals, like the bands, leave out the Poisson scatter of a count.
""")

# %% [markdown]
# To put numbers on the curves, we fit $N(>C_\mathrm{eff}) \propto C_\mathrm{eff}^{-s}$ just above the threshold:
# from 0.3, or the burst's own limit if that is higher, to 1.5. Resampling the bursts gives the errors.


# %%
def faint_slope(bursts):
    def fit(rows):
        return comparisons.power_law_slope(rows[:, 0], np.maximum(rows[:, 1], 0.3), 1.5)

    return comparisons.bootstrap(fit, bursts[["c_eff", "limit"]], rng=rng, trials=300)


longer = long.t_r45 > long.t_r45.median()
groups = {"hard": hard, "soft": soft, "short": short, "all long": long}
groups |= {"longer half": long[longer], "shorter half": long[~longer]}
slopes = pd.DataFrame({name: faint_slope(bursts) for name, bursts in groups.items()})
run.labelled(slopes.quantile([0.5, 0.05, 0.95]).set_axis(["slope s", "low", "high"]).T)

# %% [markdown]
# ## Beside the paper
#
# Each of notebooks 01-07 ends with the paper's numbers beside ours. Notebook 08 gives the rule for the verdicts.

# %%
run.compare(measures.of_sample(catalog, sample, snr_min, slopes, rng))

# %% [markdown]
# **References.** Butler, Bloom & Poznanski 2010, ApJ 711, 495. Butler et al. 2007, ApJ 671, 656.
# Lien et al. 2016, ApJ 829, 7.
