"""A sweep's report.html."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ilnet.data.properties import property_named
from ilnet.data.splits import PARTS
from ilnet.experiments.analysis import Analysis
from ilnet.experiments.analysis.configurations import ACCEPTABLE
from ilnet.experiments.analysis.thesis import printed_figures
from ilnet.experiments.settings import varied_keys, written
from ilnet.reports.page import render
from ilnet.reports.paper import Exhibits
from ilnet.reports.sweep import words
from ilnet.reports.sweep.tables import parts_with_errors

_THESIS_TABLES = {"tc": "4.4", "tc_nfc": "4.5", "all": "4.6"}
# Settings that say nothing to a reader when they have these values.
_UNREMARKABLE = {
    "data.plus": "[]", "data.columns": "[]", "data.keep_repeats": False, "data.observations": True,
    "plugins": "[]", "callbacks": "none", "control": False, "train_fraction": 1,
    "areas": "published",
}  # fmt: skip
_UNSHOWN = ("logger", "nested", "trainer.threads", "data.path")


def page(analysis: Analysis, by_case: Mapping[str, Exhibits], trends: Exhibits) -> str:
    runs, finished = analysis.runs, analysis.finished
    ends = analysis.ends() if len(finished) else finished
    return render(
        "sweep.html",
        set(runs.loc[runs["data.path"].isna(), "data.name"]),
        title=words.title(analysis),
        protocol=words.protocol(analysis),
        network=words.network(analysis),
        scored_rows=_scored_rows(finished),
        simulated=words.is_simulated(analysis),
        is_evaluation=runs["nested"].any(),
        shared=_shared_settings(analysis),
        runs=_records(runs),
        run_parts=parts_with_errors(runs) if len(finished) else [],
        failed=_records(runs[runs["status"] == "failed"]),
        cases=[_case(analysis, case, exhibits) for case, exhibits in by_case.items()],
        tolerance_pct=100 * (ACCEPTABLE - 1),
        comparisons=_records(analysis.quality_cases()),
        trends=_figures(trends),
        thesis=_thesis_tables(analysis),
        ends=_records(ends.join(printed_figures(ends))),
        ends_origin=words.origins(analysis, ends),
        parts=PARTS,
        with_spread=words.with_spread,
    )


def _case(analysis: Analysis, case: str, exhibits: Exhibits) -> dict[str, Any]:
    own = analysis.of_case(case)
    winners = [_winner(analysis, winner) for _, winner in own[own["chosen"]].iterrows()]
    return {
        "name": case,
        "findings": words.findings(analysis, case),
        "origin": words.origins(analysis, own),
        "winner": next(iter(winners), None),
        "rows": _records(own),
        "parts": parts_with_errors(own),
        "is_restricted": (own["own_test_rows"] > own["test_rows"]).any(),
        "figures": _figures(exhibits),
        "omissions": exhibits.omissions,
    }


def _winner(analysis: Analysis, winner: pd.Series) -> dict[str, Any]:
    sweep, runs = analysis.sweep, analysis.runs
    return {
        "settings": written(winner, set(varied_keys(sweep.summary)) - {*_UNSHOWN}),
        "folder": sweep.folder_of(winner["run"]).relative_to(sweep.folder).as_posix(),
        "seed": runs.loc[runs["run"] == winner["run"], "seed"].iloc[0],
        "is_evaluation": winner["nested"],
    }


def _shared_settings(analysis: Analysis) -> list[str]:
    """A model's own count only if every run has them."""
    summary = analysis.sweep.summary
    planned = summary[summary["run"] != ""]
    first = planned.iloc[0]
    keys = {key for key in (*analysis.settings, "seed") if planned[key].notna().all()}
    keys -= {key for key, value in _UNREMARKABLE.items() if first[key] == value}
    keys -= {"folds"} if not first["nested"] else {"test_fraction"}
    keys -= {key for key in keys if key.startswith("model.optimizer.")}  # `optimizer.` has them
    return written(first, keys - {*varied_keys(summary), *_UNSHOWN})


def _scored_rows(finished: pd.DataFrame) -> str:
    properties = map(property_named, finished.loc[finished["nested"].eq(True), "property"].unique())
    limits = [f"{one.column} ≥ {one.scored_from:g}" for one in properties if one.scored_from]
    return f", for those with {' or '.join(limits)} if there are any" if limits else ""


def _thesis_tables(analysis: Analysis) -> list[dict[str, Any]]:
    rows = analysis.finished.join(printed_figures(analysis.finished))
    rows = rows[rows["printed_train_aard_pct"].notna()]
    return [
        {
            "number": number,
            "quality": quality,
            "origin": words.origins(analysis, own),
            "rows": _records(own.sort_values(["model.descriptors", "parameters"])),
        }
        for quality, number in _THESIS_TABLES.items()
        if len(own := rows[rows["quality"] == quality])
    ]


def _figures(exhibits: Exhibits) -> list[tuple[str, str]]:
    return [(plot.data_url(), plot.caption) for plot in exhibits.plots]


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.to_dict("records")
