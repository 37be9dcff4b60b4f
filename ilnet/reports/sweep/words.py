"""What a sweep shows, in sentences. The page, the tables and the command share them."""

from collections.abc import Iterator

import pandas as pd

from ilnet import registry
from ilnet.data.properties import property_named
from ilnet.data.splits import UNIT_NAMES
from ilnet.experiments.analysis import Analysis
from ilnet.experiments.analysis.configurations import Finding
from ilnet.experiments.search import SEARCH_STAGE
from ilnet.models.base import Model

_MOST_NAMED = 4


def title(analysis: Analysis) -> str:
    what = "Cross-validated sweep" if analysis.runs["nested"].any() else "Sweep"
    return f"{what} on {_data(analysis.runs)}"


def subject(analysis: Analysis, configurations: pd.DataFrame) -> str:
    """The data and the split, and the case if they share one, for a caption."""
    splits, cases = (configurations[key].unique() for key in ("split", "case"))
    parts = [f"the {'simulated ' * is_simulated(analysis)}data {_data(configurations)}"]
    parts += [f"split={one}" for one in splits if len(splits) == 1 and "split=" not in cases[0]]
    return ", ".join([*parts, *(cases if len(cases) == 1 else ())])


def is_simulated(analysis: Analysis) -> bool:
    return "simulated" in analysis.runs and bool(analysis.runs["simulated"].any())


def protocol(analysis: Analysis) -> str:
    """Which rows judge a run, and which have chosen among its restarts."""
    finished = analysis.finished
    is_nested = finished["nested"].any()
    sentences = [
        "Each fold is predicted by a model that was trained without it. Its validation error is "
        "that of a second model, trained without it and another fold, on that other fold."
    ] * int(is_nested)
    kinds = finished["model.kind"].unique()
    restarted = [kind for kind in kinds if not registry.lookup(Model.role, kind).is_deterministic]
    has_restarts = (finished["restarts"] > 1) & finished["model.kind"].isin(restarted)
    validates = finished.loc[has_restarts, "validation_fraction"] > 0
    if validates.any() and is_nested:
        sentences.append("Restarts were chosen on rows set aside from each model's training rows.")
    elif validates.any():
        sentences.append("Restarts were chosen on validation rows, which flatters that error.")
    if not validates.all():
        sentences.append("With validation_fraction=0, restarts were chosen on training rows.")
    return " ".join(sentences)


def network(analysis: Analysis) -> str:
    """How networks are named, by the example of a chosen one if there is any."""
    every = pd.concat([analysis.chosen, analysis.finished])
    for _, one in every[every["model.kind"] == "mlp"].iterrows():
        name = one["name"].partition(", ")[0]
        first, *widths, _ = name.strip("()").split(",")
        made_of = "" if first == "…" else f", from {first} kinds of descriptor"
        layers = (
            f"hidden layers of {', '.join(widths[:-1])} and" if widths[1:] else "a hidden layer of"
        )
        return (
            f"Networks are named as in the thesis: {name} has {one['inputs']:.0f} inputs{made_of}, "
            f"{layers} {widths[-1]} units, and one output. Parameters are weights and biases."
        )
    return ""


def findings(analysis: Analysis, case: str) -> list[str]:
    """Which configuration of a case wins, and how far the data bear that out."""
    own = analysis.of_case(case)
    if not own["chosen"].any():
        return [_why_no_winner(analysis, own)]
    winner = own[own["chosen"]].iloc[0]
    if len(own) == 1:
        alone = f"{winner['name']} is the only configuration with a result."
        return [f"{alone} {_test_error(analysis, winner)}"]
    first = f"{winner['name']} is chosen on validation rows. {_test_error(analysis, winner)}"
    return [first, *_rivals(own, winner), *_doubts(analysis, own, winner)]


def origin(analysis: Analysis, configuration: pd.Series) -> str:
    """What a configuration's figures are a mean over, or which run they are from."""
    seeds, folds = int(configuration["seeds"]), int(configuration["folds"])
    seed = analysis.runs.loc[analysis.runs["run"] == configuration["run"], "seed"].iloc[0]
    fits = int(configuration["fits"])
    if configuration["nested"]:
        of_seeds = f"{seeds} seeds" if seeds > 1 else f"seed {seed}"
        every, count = f"{folds} folds of {of_seeds}", folds * seeds
    elif seeds > 1:
        every, count = f"{seeds} seeds", seeds
    else:
        return f"one run, with seed {seed}"
    if 0 < fits < count:
        return f"mean ± sd over the {fits} with rows to compare, among {every}"
    return f"mean ± sd over {every}"


def origins(analysis: Analysis, configurations: pd.DataFrame) -> str:
    """`origin`, of several."""
    found = {origin(analysis, one) for _, one in configurations.iterrows()}
    if len(found) == 1:
        return found.pop().replace("one run", "one run each")
    return "mean ± sd over the seeds and folds that each has; a figure with no ± is from one fit"


def with_spread(mean: float, sd: float) -> str:
    return "–" if pd.isna(mean) else f"{mean:.2f}" + ("" if pd.isna(sd) else f" ± {sd:.2f}")


def _data(runs: pd.DataFrame) -> str:
    """Their names, with the gas or liquid that was selected."""

    def name(run: pd.Series) -> str:
        chosen = ", ".join(map(str, run[["data.gas", "data.liquid"]].dropna()))
        return f"{run['data.name']} ({chosen})" if chosen else str(run["data.name"])

    return _listed(list(dict.fromkeys(name(run) for _, run in runs.iterrows())))


def _listed(names: list[str]) -> str:
    """Names have commas of their own."""
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + f"; and {more} more" * (more > 0)


def _why_no_winner(analysis: Analysis, own: pd.DataFrame) -> str:
    runs = analysis.runs[analysis.runs["configuration"].isin(own.index)]
    if (runs["validation_rows"] > 0).any():
        return "Nothing is chosen, since no complete configuration has a validation error."
    if (own["validation_fraction"] > 0).any() or own["nested"].any():
        return "Nothing is chosen, since no validation row was answered."
    return (
        "Nothing is chosen, since validation_fraction=0 leaves no validation rows, and test rows "
        "must not choose."
    )


def _test_error(analysis: Analysis, winner: pd.Series) -> str:
    if pd.isna(winner["test_aard_pct"]):
        return "It has no test error."
    error = with_spread(winner["test_aard_pct"], winner["test_aard_pct_sd"])
    in_ln = property_named(winner["property"]).is_logarithmic
    meaning = (
        " This property spans decades, so each AARD that compares configurations is 100 times "
        "the mean error in its logarithm."
    )
    return f"Its test AARD is {error} % ({origin(analysis, winner)})." + in_ln * meaning


def _rivals(own: pd.DataFrame, winner: pd.Series) -> Iterator[str]:
    for finding, sentence in (
        (Finding.ALIKE, "The data cannot tell it apart from {}."),
        (Finding.BETTER, "On the test rows it does worse than {}, but they may not choose."),
        (Finding.WORSE, "On the test rows it does better than {}."),
        (Finding.ONE_SYSTEM, "The test rows are of one system, so they cannot tell it from {}."),
        (Finding.NO_ERROR, "Some values of {} could not be calculated, so there is no AARD."),
        (Finding.NO_ROWS, "It shares no answered test row with {}, so they are not compared."),
    ):
        rivals = own[own["finding"] == finding].sort_values("test_aard_pct")["name"].tolist()
        if rivals and winner["test_rows"]:
            yield sentence.format(_listed(rivals))


def _doubts(analysis: Analysis, own: pd.DataFrame, winner: pd.Series) -> Iterator[str]:
    if winner["test_rows"] < (most := own["own_test_rows"].max()) and winner["test_rows"]:
        fewest = own[own["own_test_rows"] > 0].sort_values("own_test_rows").iloc[0]
        yield (
            f"The choice rests on the {_rows(winner, 'validation')}, and these figures on the "
            f"{_rows(winner, 'test')}, that all the compared models answer. To compare the others "
            f"on up to {most:,.0f} test rows, run it again without {fewest['name']}; finished "
            "runs are reused."
        )
    if len(lacking := own[own["seeds"] < winner["seeds"]]):
        yield (
            f"With fewer seeds, {_listed(lacking['name'].tolist())} could not win; "
            "such a difference is over the seeds that both have."
        )
    if (nested := analysis.nested[winner["case"]]) is not None:
        yield from _choice_by_fold(analysis, nested, winner)
    if winner["fits"] == 1 and not winner["nested"]:
        yield (
            "One split cannot show how much another would change this; add seed=0,1,2, or "
            "cross-validate with `ilnet evaluate`."
        )


def _choice_by_fold(analysis: Analysis, nested: pd.DataFrame, winner: pd.Series) -> Iterator[str]:
    yield "The rows that validate for one fold are test rows of another, which flatters a winner."
    if nested.empty:
        yield "No fold has compared rows of both kinds, so there is no telling by how much."
        return
    same = (nested["configuration"] == winner.name).sum()
    error = with_spread(nested["aard_pct"].mean(skipna=False), nested["aard_pct"].std())
    yield (
        f"Chosen anew for each fold, with none of its rows, it wins {same} of {len(nested)} times, "
        f"and the choices have a test AARD of {error} % on held-out {UNIT_NAMES[winner['split']]}."
    )
    if (analysis.runs["stage"] == SEARCH_STAGE).any():
        yield "The search has seen every fold's errors, so that too may be a little low."


def _rows(winner: pd.Series, part: str) -> str:
    unit = "system" if property_named(winner["property"]).has_solute else "salt"
    rows, systems = winner[f"{part}_rows"], winner[f"{part}_systems"]
    return f"{rows:,.0f} {part} rows of {systems:,.0f} {unit}{'s' * int(systems != 1)}"
