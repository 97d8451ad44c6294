"""The claims of notebooks 06 and 07: the rate density, the bursts without a redshift, and the forecasts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from grbcensus.catalog.bursts import Catalog
from grbcensus.paper import claims, published
from grbcensus.paper.published import TABLE_1, quoted
from grbcensus.population import starformation
from grbcensus.predictions.comparisons import bootstrap
from grbcensus.predictions.rates import Census, Detections
from grbcensus.support.intervals import Interval, interval

_MIDDLE = np.linspace(1, 4, 31)


def of_rate_density(
    census: Census,
    sky: np.ndarray,
    local: np.ndarray,
    share: np.ndarray,
    metallicity: Interval,
    profile: pd.DataFrame,
) -> dict[str, Any]:
    """Section 3.2. ``share`` is the per cent of massive stars, and ``profile`` the ``cost`` of each ``threshold``."""

    def paper_density(z: Any) -> np.ndarray:  # relative to z = 0
        form = census.posterior.model.rate_density
        return np.exp(form(z, TABLE_1) - form(0.0, TABLE_1))

    faint, bright = (census.sky_rate(e - 0.1) - census.sky_rate(e + 0.1) for e in (51, 52))
    stars, paper_sky = starformation.hopkins_beacom(6.0), 10 ** quoted("sky_rate")
    fine = np.geomspace(profile.threshold.min(), profile.threshold.max(), 400)
    misses = np.log(
        starformation.metal_poor(_MIDDLE, fine[:, None]) * paper_density(1.0) / paper_density(_MIDDLE)
    )
    return {
        "metallicity": metallicity,
        "low_metallicity": metallicity,
        "massive_star_share": share,
        "sky_rate": np.log10(sky),
        "local_rate": np.log10(local),
        "g0_tracks_stars": census.posterior["g0"],
        "excess_at_six": np.log10(census.rate_density(6.0) / stars),
        "eiso_slope": np.log10(bright / faint),
        "massive_star_share:own": np.median(share / sky) * paper_sky,
        "local_rate:own": np.log10(paper_sky / starformation.over_the_sky(paper_density)),
        "excess_at_six:own": np.log10(paper_density(6.0) / paper_density(1.0) / stars),
        "least_threshold": fine[0],
        "nearest_threshold": fine[(misses**2).sum(axis=1).argmin()],
        "cost_at_three_tenths": np.interp(0.3, profile.threshold, profile.cost) - profile.cost.min(),
    }


def of_follow_up(
    long: pd.DataFrame,
    sample: Catalog,
    p_values: pd.Series,
    census: Census,
    split: Census,
    gain: float,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Section 3.3. ``split`` is the fit with two rate densities, and ``gain`` what it gains in 2 ln L."""

    def fainter(has: np.ndarray, lacks: np.ndarray) -> float:
        return 1 - np.median(lacks) / np.median(has)

    def halves(table: pd.DataFrame, column: str) -> list[pd.Series]:
        return [table[column][table.z.notna()], table[column][table.z.isna()]]

    fluence = "fluence_15_350" if "fluence_15_350" in p_values else "fluence"
    tested = {"ks_fluences": fluence, "ks_bolometric": "fluence", "ks_hardness": "epeak"}
    seen, slopes, in_desert = census.seen_by(), split.posterior, sample.table.z.between(1.5, 2).sum()
    expected = sample.has_redshift.sum() * seen.rate(1.5, 2) / seen.rate()
    apart, together = (np.median(fit.rate_density(_MIDDLE), axis=0) for fit in (split, census))
    return {
        "ks_durations": p_values.filter(regex="^t").min(),
        **{key: p_values[column] for key, column in tested.items()},
        **{f"{key}:own": ks_2samp(*halves(sample.table, column)).pvalue for key, column in tested.items()},
        "fainter_without_z": bootstrap(fainter, *halves(long, fluence), rng=rng),
        "gain_selection": gain,
        **{f"selection_{name}": slopes[name] for name in ("g1", "g2", "g1_with_z", "g2_with_z")},
        "selection_index": slopes["g1_with_z"] - slopes["g1"],
        "selection_effect": abs(apart / together - 1).max(),
        "selection_high_z": 1 - split.seen_by().share_beyond(6) / np.median(seen.share_beyond(6)),
        "redshift_desert": rng.gamma(in_desert + 0.5, size=len(expected)) / expected,
        "fitted_fainter": fainter(*halves(sample.table, fluence)),
        "in_desert": in_desert,
        "expected_in_desert": np.median(expected),
    }


def _of_table2(table2: pd.DataFrame, live_fraction: float, years: float) -> dict[str, Any]:
    paper_years = (quoted("sample_with_z") + quoted("sample_without_z")) / published.table2()["median"][0]
    values: dict[str, Any] = {"live_fraction": live_fraction, "paper_span": paper_years / years}
    for r in table2.itertuples():
        calendar, live = (claims.table2_id(r.detector, r.z_min, r.z_max, live) for live in (False, True))
        values[calendar] = Interval(r.median, r.low, r.high)
        values[live] = Interval(*np.divide(values[calendar], live_fraction))
        if claims.note_fields(calendar):
            values[f"{calendar}:own"] = values[live].median
    return values


def _of_design(scales: np.ndarray, design: Mapping[str, np.ndarray]) -> dict[str, Any]:
    near = (scales >= 1) & (scales <= 8)
    one, two = (list(scales).index(scale) for scale in (1, 2))
    soft, hard = (design[name][:, two] / design[name][:, one] for name in ("at 10 keV", "at 100 keV"))

    def index(values: np.ndarray) -> np.ndarray:  # the power of S_rel, from Swift's sensitivity to 8 times it
        return np.polyfit(np.log10(scales[near]), np.log10(values[:, near]).T, 1)[0]

    return {
        "epeak_peak": design["peak"][:, one],
        "epeak_peak_slope": index(design["peak"]),
        "epeak_third": design["below a third"][:, one],
        "soft_hard_slope": index(design["at 10 keV"] / design["at 100 keV"]),
        "soft_doubling": soft,
        "hard_doubling": hard - 1,
        "epeak_third:own": interval(1 - design["below a third"][:, one]),
        "soft_hard_slope:own": np.log2(quoted("soft_doubling") / (1 + quoted("hard_doubling"))),
        "first_doubling": interval(np.log2(soft / hard)),
    }


def of_forecasts(
    seen: Mapping[str, Detections],
    table2: pd.DataFrame,
    years: float,
    short: tuple[np.ndarray, np.ndarray] | None,
    scales: np.ndarray,
    design: Mapping[str, np.ndarray],
) -> dict[str, Any]:
    """Section 3.4. ``short`` has draws of the short bursts' slope and rate, and ``design`` is by draw and scale."""
    swift, exist = seen["swift"], seen["exist"]
    gain, sensitivity = exist.rate() / swift.rate(), swift.detector.threshold / exist.detector.threshold
    values = {
        **dict.fromkeys(
            ["swift_high_z", "ten_per_cent", "follow_up_share", "dark_hosts_5"], swift.share_beyond(5)
        ),
        "dark_hosts_7": swift.share_beyond(7),
        "exist_high_z": exist.share_beyond(5),
        "exist_gain": gain,
        "ratio_rises": exist.rate(8) / swift.rate(8) / gain,
        **_of_design(scales, design),
        **_of_table2(table2, swift.detector.live_fraction, years),
    }
    if short is not None:
        slope, per_year = short
        values |= {
            "short_gain": sensitivity**slope,
            "short_rate": per_year * sensitivity**slope,
            "short_slope": interval(slope),
        }
    return values
