"""The paper's quantitative claims: whether each number is reproduced, and whether each conclusion stands."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from string import Formatter
from typing import Any

import numpy as np
import pandas as pd

from grbcensus.paper import published
from grbcensus.paper.published import PUBLISHED
from grbcensus.support.intervals import Interval

#: Our own tolerances, for a number that the paper gives no error and for a test that it reads as passed.
ABOUT = 1.1
ACCEPTABLE_P = 0.05
VERDICTS = ("reproduced", "compatible", "differs", "no data")
CAUSES = ("data", "convention", "method", "paper", "unknown")
RULE = (
    "A number is **reproduced** if our central value lies in the allowed range. That range is the paper's own error, "
    "range or limit where it gives one, and the number itself for a count. Otherwise we set it, and say so: "
    f"±{ABOUT - 1:.0%} for a number with no error, and P ≥ {ACCEPTABLE_P} for a test that the paper reads as passed. "
    "Where the claim is that an effect has a certain sign, the whole of our 90% interval must have it. "
    "A number is **compatible** if only our interval reaches the range, or if our prior decides the value. "
    "Otherwise it **differs**. One that the public files cannot test has **no data**."
)

SCORECARD = tomllib.loads(files("grbcensus.paper").joinpath("scorecard.toml").read_text(encoding="utf-8"))
_NOTES = {key: note for note in SCORECARD["notes"] for key in note["claims"]}


def _allowed(claim: Mapping[str, Any]) -> tuple[str, float, float]:
    """The paper's statement as text, and the range that it allows."""
    if "value" in claim:
        value, error = claim["value"]
        return f"{value:g} ± {error:g}", value - error, value + error
    if "between" in claim:
        low, high = claim["between"]
        return f"{low:g} to {high:g}", low, high
    if "about" in claim:
        value, error = claim["about"], abs(claim["about"]) * (ABOUT - 1)
        return f"{value:g}", value - error, value + error
    if "count" in claim:
        return f"{claim['count']}", claim["count"], claim["count"]
    if "p" in claim:
        return f"P = {claim['p']:g}", ACCEPTABLE_P, 1.0
    if "above" in claim:
        return f"> {claim['above']:g}", claim["above"], np.inf
    if "below" in claim:
        return f"< {claim['below']:g}", -np.inf, claim["below"]
    if "at_least" in claim:
        return f"≥ {claim['at_least']:g}", claim["at_least"], np.inf
    if "at_most" in claim:
        return f"≤ {claim['at_most']:g}", -np.inf, claim["at_most"]
    return claim["words"], np.nan, np.nan


def _whose_range(key: str) -> str:
    """Who set the range that a claim allows: the paper, or we."""
    claim = PUBLISHED["claims"].get(key, {})
    if claim.get("about"):
        return f"ours: ±{ABOUT - 1:.0%}"
    if "p" in claim:
        return f"ours: P ≥ {ACCEPTABLE_P}"
    return "ours" if key in SCORECARD["our_ranges"] else "the paper's"


def table1_id(sample: str, parameter: str) -> str:
    """The id of an entry of Table 1."""
    return f"table1_{sample}_{parameter}"


def table2_id(detector: str, z_min: float, z_max: float, live: bool = False) -> str:
    """The id of an entry of Table 2, which we read per calendar year or per ``live`` year."""
    return f"table2_{'live_' if live else ''}{detector}_z{z_min:g}_{z_max:g}"


def catalogue() -> pd.DataFrame:
    """Every claim by id: ``section``, ``claim``, ``paper``, the allowed range, and what data are ``missing``.

    ``kind`` is ``result``, ``bookkeeping``, or ``repeat`` of the result ``same_as``. A main one has a ``conclusion``.
    ``range`` says whether the allowed range is the paper's or ours.
    """

    def entry(r: Any) -> tuple[str, float, float, str]:
        return f"{r.median:g} ({r.low:g} to {r.high:g})", r.low, r.high, ""

    rows = {
        key: (c["section"], c["claim"], *_allowed(c), c.get("missing", ""))
        for key, c in PUBLISHED["claims"].items()
    }
    same_as = {key: counted for counted, keys in SCORECARD["repeats"].items() for key in keys}
    for r in published.table1().itertuples():
        text = f"{r.parameter}, {'all bursts' if r.sample == 'all' else 'with z'}"
        rows[table1_id(r.sample, r.parameter)] = ("Table 1", text, *entry(r))
    for r in published.table2().itertuples():
        where = f"z > {r.z_min:g}" if np.isinf(r.z_max) else f"{r.z_min:g} < z < {r.z_max:g}"
        calendar, live = (table2_id(r.detector, r.z_min, r.z_max, live) for live in (False, True))
        rows[calendar] = ("Table 2", f"{r.detector} bursts a year, {where}", *entry(r))
        rows[live] = ("Table 2", f"{r.detector} bursts a live year, {where}", *entry(r))
        same_as[live] = same_as.get(calendar, calendar)
    columns = ["section", "claim", "paper", "paper_low", "paper_high", "missing"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("id")
    apart = [table.index.isin(SCORECARD["bookkeeping"]), table.index.isin(same_as)]
    table["kind"] = np.select(apart, ["bookkeeping", "repeat"], "result")
    table["same_as"] = [same_as.get(key, "") for key in rows]
    table["range"] = [_whose_range(key) for key in rows]
    table["conclusion"] = [SCORECARD["conclusions"].get(key, "") for key in rows]
    table["claim"] = table.claim.replace({"alpha_": "α_", "beta_": "β_", "sigma_": "σ_"}, regex=True)
    # A spreadsheet takes text that starts with a hyphen for a formula, so such text gets a true minus sign.
    return table.replace({"claim": "^-", "paper": "^-(?=.* )"}, "−", regex=True)


def note_fields(key: str) -> dict[str, str]:
    """The fields of a claim's note in ``scorecard.toml``, each with the name under which its value is measured."""
    parts = Formatter().parse(_NOTES.get(key, {}).get("text", ""))
    return {name: f"{key}:own" if name == "own" else name for _, name, _, _ in parts if name}


def explain(key: str, facts: Mapping[str, Any]) -> str:
    """A claim's note with its fields filled in, or nothing if it has none or ``facts`` lack one of them."""
    fields = note_fields(key)
    if key not in _NOTES or not set(fields.values()) <= set(facts):
        return ""
    return _NOTES[key]["text"].format(**{field: facts[name] for field, name in fields.items()})


def _verdict(claim: Any) -> str:
    if pd.isna(claim.ours):
        return "no data"
    if claim.low > claim.paper_high or claim.high < claim.paper_low:
        return "differs"
    if claim.paper.startswith(("<", ">")):
        holds = claim.paper_low < claim.low and claim.high < claim.paper_high
    else:
        holds = claim.paper_low <= claim.ours <= claim.paper_high
    return "reproduced" if holds and claim.Index not in SCORECARD["prior"] else "compatible"


def _stands(key: str, table: pd.DataFrame) -> str:
    """Whether a main conclusion stands: "yes" if our whole interval meets its criterion, and "no" if none does."""
    if (criterion := SCORECARD["stands"].get(key)) is None:
        return ""
    low, high = table.reindex([criterion.get("by", key)])[["low", "high"]].to_numpy(float)[0]
    least, most = criterion["between"]
    if np.isnan(low):
        return "no data"
    if high < least or low > most:
        return "no"
    return "yes" if least <= low and high <= most else "undecided"


def _limit(claim: Any) -> str:
    """Which kind of limit our value is, if its search ended at an edge."""
    if claim.Index not in SCORECARD["searched"] or not claim.low < claim.high:
        return ""
    return "upper" if claim.ours == claim.low else "lower" if claim.ours == claim.high else ""


def _note(claim: Any) -> str:
    """A measurement's own note, or what its verdict calls for."""
    if claim.verdict == "no data":
        return claim.missing or "The files that it needs were not available to this run."
    if isinstance(claim.note, str) and claim.note:
        return claim.note
    if claim.Index in SCORECARD["prior"]:
        return "Our interval is nearly as wide as our prior, so the prior decides."
    return "We know of no cause." if claim.verdict == "differs" else ""


def score(measured: pd.DataFrame, simulated: bool = False) -> pd.DataFrame:
    """Claims beside ``measured`` (by id: ``ours``, ``low``, ``high``, ``note``), with their verdicts.

    ``verdict`` is on the number, and one that differs has a ``cause``. ``stands`` is on a main conclusion itself.
    A simulated catalogue tests nothing about the paper, so it gives neither.
    """
    table = catalogue().loc[measured.index].join(measured)
    table["verdict"] = [_verdict(claim) for claim in table.itertuples()]
    table["cause"] = [
        _NOTES.get(key, {}).get("cause", "unknown") if verdict == "differs" else ""
        for key, verdict in table.verdict.items()
    ]
    table["note"] = [_note(claim) for claim in table.itertuples()]
    table["limit"] = [_limit(claim) for claim in table.itertuples()]
    table["stands"] = [_stands(key, table) for key in table.index]
    if simulated:
        table = table.assign(verdict="", cause="", stands="", note="SIMULATED: no verdict.")
    return table.drop(columns="missing").rename_axis("id")


def conclusions(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a scored table, indexed by id, that are the paper's main conclusions."""
    return table.loc[list(SCORECARD["conclusions"])]


def _ours_text(claim: Any, spec: str = ".3g") -> str:
    """Our value of a scored claim: with its interval, or as a limit."""
    if not np.isfinite(claim.ours):
        return ""
    if claim.limit:
        return f"< {claim.high:{spec}}" if claim.limit == "upper" else f"> {claim.low:{spec}}"
    return f"{Interval(claim.ours, claim.low, claim.high):{spec}}"


def tally(table: pd.DataFrame) -> str:
    """The verdicts of a scored table in a few sentences of Markdown. Repeats are not counted."""

    def counted(rows: pd.DataFrame) -> str:
        counts = rows.verdict.value_counts()
        words = dict(zip(VERDICTS, ("reproduced", "compatible", "different", "with no data"), strict=True))
        return ", ".join(f"{counts[key]} {word}" for key, word in words.items() if key in counts)

    table = table.set_index("id") if "id" in table else table
    main = table[table.conclusion.fillna("") != ""]
    results, books = (table[table.kind == kind] for kind in ("result", "bookkeeping"))
    standing = sum(_stands(key, table) == "yes" for key in main.index)
    return (
        f"Of the paper's {len(main)} main conclusions, **{standing} stand**. "
        f"The numbers behind them are {counted(main)}. "
        f"Its {len(results)} distinct results are **{counted(results)}**. "
        f"Its {len(books)} counts of the catalogue are {counted(books)}."
    )
