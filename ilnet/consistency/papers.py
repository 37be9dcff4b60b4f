"""Which sources to doubt: each one's points of each system, against other laboratories and a model.

An error common to a whole isotherm passes the area test. It shows only beside something else.
"""

from typing import Any

import numpy as np
import pandas as pd

from ilnet.consistency.reacting import can_react
from ilnet.metrics import percent_deviation

SERIES = ["source", "gas", "liquid"]
EXPECTED = ["x_pred", "x_low", "x_high", "basis", "papers"]
FAR = 2.0  # half-widths of the model's 90 % interval, which is over three standard deviations
FAR_FROM_PAPERS = 1.0  # where several papers agree, the model itself is hardly in doubt
_LABORATORY = 0.25  # in logit x: what nine laboratories in ten err by less than
FEWEST_OTHERS = 2  # of two laboratories that disagree, either may be right
GROSS_PCT = 25.0  # in pressure: twice what two laboratories differ by on average
_WIDE_GAP_PCT = 10.0  # from here on, a small median offset would hide how far the points are


def judge_papers(
    points: pd.DataFrame, pairs: pd.DataFrame, expected: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for each source and system. `pairs` is `compare_sources`'s table.

    `expected` has the `EXPECTED` of each of `points`, from a model that was fitted without the
    point's source. `offset_pct` is the median deviation of x from it, `gap_pct` the median size of
    that, and `papers` the number of sources that it has of the system. `uptake` is the median of
    x/(1 - x) over the model's, and `distance` that of the gap in logit x, in half-widths of the
    model's interval for the true value, once that is widened by a laboratory's usual error. Where
    the gas can react, a guess is not compared with at all, since it leaves out what is bound.
    """
    given = pd.DataFrame() if expected is None else expected.reset_index(drop=True)
    rows = points.reset_index(drop=True).filter([*SERIES, "x", "kept"])
    rows = rows.join(given.reindex(rows.index, columns=EXPECTED))
    rows["x_pred"] = rows["x_pred"].mask(can_react(rows) & (rows["basis"] == "guess"))
    x, middle, low, high = (_logit(rows[name].astype(float)) for name in ("x", *EXPECTED[:3]))
    rows = rows.assign(
        not_kept=~rows["kept"],
        uptake=np.exp(x - middle),
        offset_pct=percent_deviation(rows["x"], rows["x_pred"].astype(float)),
        gap_pct=np.abs(percent_deviation(rows["x"], rows["x_pred"].astype(float))),
        distance=(x - middle).abs() / np.hypot((high - low) / 2, _LABORATORY),
        basis=rows["basis"].astype(object).fillna(""),
    )
    papers = rows.groupby(SERIES).agg(
        points=("x", "size"),
        not_kept=("not_kept", "sum"),
        basis=("basis", "first"),
        uptake=("uptake", "median"),
        distance=("distance", "median"),
        offset_pct=("offset_pct", "median"),
        papers=("papers", "first"),
        gap_pct=("gap_pct", "median"),
    )
    papers = papers.join(_against_others(pairs)).reset_index()
    papers = papers.fillna({"others": 0}).astype({"others": int, "papers": float})
    doubts = [_doubt(row) for row in papers.assign(reacts=can_react(papers)).itertuples()]
    last = {name: papers.pop(name) for name in ("offset_pct", "papers", "gap_pct")}
    return papers.assign(doubt=doubts, **last).astype({"papers": "Int64"})


def against_literature(series: Any) -> str:
    """In words, how a row of `judge_papers`'s table compares with the model."""
    side = f"is {abs(series.offset_pct):.0f} % {'above' if series.offset_pct > 0 else 'below'}"
    if series.gap_pct > max(2 * abs(series.offset_pct), _WIDE_GAP_PCT):
        side = f"lies a median {series.gap_pct:.0f} % to either side of"
    basis = "its relatives alone"
    if series.papers:
        papers = "paper" if series.papers == 1 else "papers"
        basis = f"{series.papers:.0f} other {papers} and its relatives"
    return f"x {side} what the model expects from {basis}"


def _against_others(pairs: pd.DataFrame) -> pd.DataFrame:
    """How many `others` overlap each series, and the median of its differences from them."""
    turned = pairs.assign(source=pairs["other_source"], dP_pct=1e4 / (100 + pairs["dP_pct"]) - 100)
    both = pd.concat([pairs, turned]).astype({"dP_pct": float})
    return both.groupby(SERIES).agg(others=("dP_pct", "size"), dP_pct=("dP_pct", "median"))


def _doubt(series: pd.Series) -> str:
    reasons = []
    if series.distance > (FAR_FROM_PAPERS if series.papers >= FEWEST_OTHERS else FAR):
        reasons.append(against_literature(series))
    if series.others >= FEWEST_OTHERS and abs(series.dP_pct) > GROSS_PCT:
        factor = 1 + series.dP_pct / 100
        name, factor = ("x", 1 / factor) if series.reacts else ("P", factor)
        reasons.append(f"{name} is {factor:.2g} times that of {series.others} other sources")
    return "; ".join(reasons)


def _logit(x: pd.Series) -> pd.Series:
    return np.log(x / (1 - x))
