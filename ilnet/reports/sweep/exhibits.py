"""Which tables and figures a sweep gets, with their captions."""

import pandas as pd

from ilnet.errors import InputError, warn
from ilnet.experiments.analysis import Analysis
from ilnet.experiments.analysis.configurations import DIFFERENCE, with_most_rows
from ilnet.reports.paper import Exhibits, Plot
from ilnet.reports.paper.latex import label_of
from ilnet.reports.paper.run import write_exhibits
from ilnet.reports.sweep import figures
from ilnet.reports.sweep.tables import architecture_table
from ilnet.reports.sweep.words import origins, subject

_MOST_CASES = 12  # with figures, each of which takes seconds
_LONGEST_LABEL = 60
_FEWEST_SIZES = 3  # that show a trend
_NUMBERS = r"^(name|case|parameters|width|train_fraction|difference.*|.*_aard_pct(_sd)?)$"


def exhibits_by_case(analysis: Analysis) -> dict[str, Exhibits]:
    """Each case's table of configurations. The first few have figures, and their winner's own."""
    found = {}
    for number, (case, label) in enumerate(_labels(analysis).items()):
        found[case] = Exhibits() + architecture_table(
            analysis, case, _named("architectures", label)
        )
        own = analysis.of_case(case)
        if number < _MOST_CASES:
            found[case] += _differences(analysis, own, label) + _sizes(
                analysis, with_most_rows(own), label
            )
            found[case] += _of_winner(analysis, own, label)
        else:
            omission = f"{case} has no figures, as only the first {_MOST_CASES} cases do."
            found[case] += Exhibits(omissions=(omission,))
    return found


def trends(analysis: Analysis) -> Exhibits:
    """The learning curves, and the scan of the first layer."""
    found, curves = Exhibits(), analysis.learning_curves()
    for start in range(0, min(len(curves), _MOST_CASES * figures.MOST_CURVES), figures.MOST_CURVES):
        rows = pd.concat(shown := curves[start : start + figures.MOST_CURVES])
        has_cases = rows["case"].nunique() > 1
        names = [_curve_name(curve.iloc[0], has_cases) for curve in shown]
        figure = figures.learning_curve_figure(dict(zip(names, shown, strict=True)))
        caption = f"Learning curves, on unchanged test rows of {_about(analysis, rows)}"
        name = _named("learning-curve", str(start or ""))
        found += Plot(name, caption, figure, rows.filter(regex=_NUMBERS))
    if len(scan := analysis.first_layer()):
        figure = figures.error_figure(scan, "width", "units in the first hidden layer", True)
        ends = " to ".join(scan["name"].iloc[[0, -1]])
        caption = f"The first layer, from {ends}, on {_about(analysis, scan)}"
        found += Plot("first-layer", caption, figure, scan.filter(regex=_NUMBERS))
    return found


def _differences(analysis: Analysis, own: pd.DataFrame, label: str) -> Exhibits:
    rivals = own[~own["chosen"]].dropna(subset=DIFFERENCE)
    if rivals.empty:
        return Exhibits()
    shown = rivals.sort_values("validation_aard_pct")[: figures.MOST_RIVALS]
    which = (
        f"The {len(shown)} best on validation rows" if len(shown) < len(rivals) else "Each model"
    )
    caption = (
        f"{which} against the chosen {own.loc[own['chosen'], 'name'].iloc[0]}, on the same test "
        f"rows of {subject(analysis, own)}. Bars are 95 % intervals; one that crosses zero cannot "
        "tell the two apart."
    )
    figure, rows = figures.difference_figure(shown), shown.filter(regex=_NUMBERS)
    return Exhibits() + Plot(_named("differences", label), caption, figure, rows)


def _sizes(analysis: Analysis, own: pd.DataFrame, label: str) -> Exhibits:
    """Parameters count alike only within a kind of model, so it shows the kind with most sizes."""
    sizes = own.groupby("model.kind")["parameters"].nunique()
    if sizes.max() < _FEWEST_SIZES:
        return Exhibits()
    own = own[own["model.kind"] == sizes.idxmax()]
    caption = f"Error against the size of {sizes.idxmax()}, on {_about(analysis, own)}"
    figure = figures.error_figure(own, "parameters", "parameters", False)
    return Exhibits() + Plot(_named("size", label), caption, figure, own.filter(regex=_NUMBERS))


def _of_winner(analysis: Analysis, own: pd.DataFrame, label: str) -> Exhibits:
    """Those of its run with the lowest seed."""
    sweep = analysis.sweep
    for run in own.loc[own["chosen"], "run"]:
        try:
            return write_exhibits(sweep.folder_of(run), sweep.folder, label)
        except InputError as error:  # the comparison stands without them
            warn(omission := f"the chosen run {run} has no tables or figures: {error}")
            return Exhibits(omissions=(f"T{omission[1:]}.",))
    return Exhibits()


def _about(analysis: Analysis, configurations: pd.DataFrame) -> str:
    return f"{subject(analysis, configurations)}: {origins(analysis, configurations)}."


def _curve_name(first: pd.Series, has_cases: bool) -> str:
    parts = [*first["name"].split(", "), *[first["case"]] * has_cases]
    return ", ".join(part for part in parts if not part.startswith("train_fraction="))


def _labels(analysis: Analysis) -> dict[str, str]:
    """What tells each case's files apart. One case needs nothing."""
    cases = analysis.finished["case"].unique()
    if len(cases) == 1:
        return {cases[0]: ""}
    labels = [label_of(case.removeprefix("quality="))[:_LONGEST_LABEL] for case in cases]
    if len({label.lower() for label in labels}) < len(labels):
        labels = [f"{number}-{label}" for number, label in enumerate(labels, 1)]
    return dict(zip(cases, labels, strict=True))


def _named(name: str, label: str) -> str:
    return f"{name}-{label}" if label else name
