import numpy as np
import pandas as pd
import pytest

import grbcensus as gc
from grbcensus.paper import claims
from grbcensus.support.storage import project_root


def measured(**values):
    return pd.DataFrame.from_dict(values, "index", columns=["ours", "low", "high"]).assign(note="")


@pytest.mark.parametrize(
    ("key", "ours", "verdict"),
    [
        ("threshold", (0.28, 0.2, 0.4), "reproduced"),
        ("threshold", (0.3, 0.28, 0.4), "compatible"),
        ("threshold", (0.35, 0.3, 0.4), "differs"),
        ("catalog_bursts", (425, 425, 425), "reproduced"),
        ("catalog_bursts", (424, 424, 424), "differs"),
        ("ks_z", (0.06, 0.06, 0.06), "reproduced"),
        ("ks_z", (0.04, 0.04, 0.04), "differs"),
        ("evolving_g2", (-4.55, -5, -3), "reproduced"),
        ("evolving_g2", (-4.45, -5, -3), "compatible"),
        ("evolving_g2", (-5.55, -6, -5.51), "differs"),
        ("evolving_g1", (0.37, -0.2, 1), "compatible"),
        ("excess_at_six", (1.26, 0.78, 1.65), "differs"),
        ("soft_steeper", (1, 0.1, 2), "reproduced"),
        ("soft_steeper", (1, -0.1, 2), "compatible"),
        ("soft_steeper", (-1, -2, -0.1), "differs"),
        ("preswift_epeak", (-0.01, -0.1, 0.1), "compatible"),
        ("table1_all_z1", (4, 3.55, 4.45), "compatible"),
        ("ks_hete", (np.nan,) * 3, "no data"),
    ],
)
def test_the_rule(key, ours, verdict):
    scored = claims.score(measured(**{key: ours}))
    assert scored.verdict[key] == verdict
    assert (scored.cause[key] in claims.CAUSES) == (verdict == "differs")
    assert claims.score(measured(**{key: ours}), simulated=True).verdict[key] == ""


def test_the_scorecard_names_only_claims_and_counts_each_once():
    listed, card = claims.catalogue(), claims.SCORECARD
    noted = [key for note in card["notes"] for key in note["claims"]]
    repeats = [key for keys in card["repeats"].values() for key in keys]
    assert {*noted, *repeats, *card["bookkeeping"], *card["prior"]} <= set(listed.index)
    assert list(card["stands"]) == list(card["conclusions"])
    assert len(set(noted)) == len(noted) and len(set(repeats)) == len(repeats)
    assert {note.get("cause", "unknown") for note in card["notes"]} <= set(claims.CAUSES)
    assert set(listed.kind[[*listed.same_as[listed.kind == "repeat"], *card["conclusions"]]]) == {"result"}


def test_the_tally_leaves_out_repeats_and_sets_bookkeeping_apart():
    share = (0.05, 0.03, 0.08)
    table = measured(swift_high_z=share, ten_per_cent=share, threshold=(1, 1, 1), catalog_bursts=(425,) * 3)
    text = claims.tally(claims.score(table))
    assert "1 main conclusions, **1 stand**" in text
    assert "2 distinct results are **1 reproduced, 1 different**" in text
    assert "1 counts of the catalogue are 1 reproduced" in text


@pytest.mark.parametrize(
    ("sigma", "stands"), [((5, 5, 5), "yes"), ((4, 2, 6), "undecided"), ((1, 1, 1), "no")]
)
def test_a_conclusion_is_judged_apart_from_its_number(sigma, stands):
    scored = claims.score(measured(cost_narrow=(25, 25, 25), sigma_narrow=sigma)).loc["cost_narrow"]
    assert (scored.verdict, scored.stands, scored["range"]) == ("differs", stands, "ours: ±10%")


def test_a_search_that_ends_at_its_edge_gives_a_limit():
    scored = claims.score(measured(metallicity=(0.05, 0.05, 0.17), low_metallicity=(0.1, 0.05, 0.17)))
    assert list(map(claims._ours_text, scored.itertuples())) == ["< 0.17", "0.1 (0.05 to 0.17)"]
    assert set(scored["range"]) == {"the paper's"}


def test_the_entries_left_to_the_prior_are_those_as_wide_as_it():
    table1, priors = pd.read_csv(project_root() / "data" / "results" / "table1.csv"), gc.Model().priors
    wide = {
        claims.table1_id(r.sample, r.parameter)
        for r in table1.itertuples()
        if r.high - r.low > 0.8 * 0.9 * (priors[r.parameter].high - priors[r.parameter].low)
    }
    assert wide == set(claims.SCORECARD["prior"])


def test_the_committed_scorecard_is_complete_and_follows_the_rule():
    table = pd.read_csv(project_root() / "data" / "results" / "claims.csv", index_col="id")
    listed = claims.catalogue()
    assert list(table.index) == list(listed.index)
    assert list(table.verdict) == list(claims.score(table[["ours", "low", "high", "note"]]).verdict)
    assert list(table.index[table.verdict == "no data"]) == list(listed.index[listed.missing != ""])
    assert table.cause[table.verdict == "differs"].isin(claims.CAUSES).all()
    noted = [key for note in claims.SCORECARD["notes"] for key in note["claims"]]
    assert not (table.note[noted].isna() | (table.note[noted] == "We know of no cause.")).any()
