import pandas as pd
import pytest

from grbcensus.support import Interval
from grbcensus.workflow import Run


@pytest.fixture
def run(tmp_path):
    return Run("05_energetics", {"out": str(tmp_path), "quick": True, "seed": 1})


def test_facts_fill_a_note_and_are_not_recorded_as_claims(run):
    shown = run.compare(
        {"decision_rule": Interval(0.5, 0.4, 0.6), "kept": 5, "distant": 10, "excess_at_six": 1}
    )
    assert list(shown.verdict) == ["differs (unknown)", "differs (paper)"]
    assert list(shown.note) == ["The rule keeps 5 of our 10 bursts at z > 4.", "We know of no cause."]
    saved = pd.read_csv(run.results / "measurements" / "05_energetics.csv")
    assert list(saved.id) == ["decision_rule", "excess_at_six"] and list(saved.low) == [0.4, 1]


def test_repeats_and_bookkeeping_take_a_callers_own_note(run):
    values = {"sigma_evolution": 5.0, "ten_per_cent": [0.04, 0.05, 0.06], "catalog_bursts": 425}
    shown = run.compare(values, {"sigma_evolution": "Mine,\n  in {braces}."})
    assert list(shown.columns) == ["paper", "ours", "verdict", "note"]
    assert list(shown.verdict) == ["reproduced"] * 3 and shown.note.iloc[0] == "Mine, in {braces}."


def test_a_mistyped_claim_is_refused(run):
    with pytest.raises(KeyError, match="Did you mean 'sky_rate'"):
        run.compare({"sky_rates": 3.0})
