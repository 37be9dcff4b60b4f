"""Programs written against a released commit keep working."""

import json
import pkgutil
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import click
import hydra
import pandas as pd
import pytest
import torch
import yaml

import ilnet
from ilnet.cli.main import main
from ilnet.experiments.compose import as_yaml, compose, resolved, validated
from ilnet.experiments.grid import first_run
from ilnet.experiments.hydra_settings import require_honoured
from ilnet.experiments.session import hydra_session
from tests.compatibility.surface import commands, signature
from tests.support.manual import blocks, examples, has_examples, run_examples

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PAGES = sorted(HERE.glob("*/manual/*.md"))
SURFACES = {one.parent.name: json.loads(one.read_text()) for one in HERE.glob("*/surface.json")}


def promised(part):
    """Each entry of that part of any release's surface, as its name and what was promised."""
    return [
        pytest.param(name, before, id=f"{release}-{name}")
        for release, surface in sorted(SURFACES.items())
        for name, before in surface.get(part, {}).items()
    ]


def pages_that_differ_from_todays():
    """tests/test_docs.py runs the others."""
    todays = [examples(page) for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))]
    return [page for page in PAGES if has_examples(page) and examples(page) not in todays]


@pytest.mark.parametrize(
    "page", pages_that_differ_from_todays(), ids=lambda page: f"{page.parts[-3]}-{page.stem}"
)
@pytest.mark.example
def test_the_manuals_examples_run(page, ilnet_cli, monkeypatch):
    monkeypatch.delenv("ILNET_DATA", raising=False)
    run_examples(page, ilnet_cli)


def shown_commands():
    for page in PAGES:
        for text in (text for language, _, text in blocks(page) if language == "console"):
            for line in re.findall(r"(?:^| )ilnet (.*)", text.replace("\\\n", " "), re.MULTILINE):
                yield tuple(shlex.split(line, comments=True))


@pytest.mark.parametrize("arguments", sorted(set(shown_commands())), ids=" ".join)
def test_the_manuals_long_commands_are_understood(arguments, plugin, monkeypatch):
    monkeypatch.chdir(plugin.parent)
    command = main
    while isinstance(command, click.Group):
        arguments = arguments[2:] if arguments[0] == "--species" else arguments
        command, arguments = command.get_command(None, arguments[0]), arguments[1:]
    given, unknown, _ = command.make_parser(click.Context(command)).parse_args(list(arguments))
    assert not unknown
    if isinstance(overrides := given.get("overrides"), tuple | list):
        if any("launcher=" in override for override in overrides):
            pytest.importorskip("hydra_plugins.hydra_submitit_launcher", reason="needs the extras")
        with hydra_session(overrides, None) as prepared:
            config = hydra.compose("config", first_run(prepared), return_hydra_config=True)
            require_honoured(config, is_sweep=command.name == "sweep")
            validated(resolved(config))


def assert_takes_the_same_arguments(before, now):
    positional = [argument for argument in before if argument[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(argument in now for argument in before)
    assert all(new[2] is not None or "VAR" in new[1] for new in now if new not in before)


@pytest.mark.parametrize(("name", "before"), promised("signatures"))
def test_functions_take_the_same_arguments(name, before):
    assert_takes_the_same_arguments(before, signature(pkgutil.resolve_name(name)))


@pytest.mark.parametrize(("checkpoint", "methods"), promised("predictors"))
def test_predictors_take_the_same_arguments(checkpoint, methods):
    predictor = ilnet.load(checkpoint)
    for name, before in methods.items():
        assert_takes_the_same_arguments(before, signature(getattr(predictor, name)))


@pytest.mark.parametrize(("command", "before"), promised("commands"))
def test_commands_take_the_same_options(command, before):
    assert commands()[command].items() >= before.items()


@pytest.mark.parametrize(("override", "before"), promised("composed"))
def test_a_choice_of_part_brings_the_same_defaults(override, before):
    config = yaml.safe_load(as_yaml(compose([override])))
    assert pd.json_normalize(config).iloc[0].to_dict().items() >= before.items()


@pytest.mark.parametrize(("model", "before"), promised("config"))
def test_config_keys_keep_their_defaults_and_can_all_be_given(model, before, ilnet_cli):
    quick = {"split": "random", "model.epochs": 1, "restarts": 1, "output": "run"}
    quick |= {"model.calibration_folds": 0} if model == "hybrid" else {}
    expected = before | quick

    def written(settings):
        overrides = [f"{key}={json.dumps(value)}" for key, value in settings.items()]
        folder = ilnet.train(f"model={model}", *overrides).folder
        config = yaml.safe_load((folder / "config.yaml").read_text())
        return pd.json_normalize(config).iloc[0].to_dict()

    assert written(quick).items() >= expected.items()
    given = {key: value for key, value in expected.items() if value is not None}
    assert written(given) == written(quick)


def test_a_mixing_rule_in_the_style_that_the_manual_pointed_to():
    from ilnet.thermo import VPT, Component, Mixture, VanDerWaals, bubble_pressure
    from ilnet.thermo.cubic import Pure
    from ilnet.thermo.dual import Dual
    from ilnet.thermo.mixing.rule import MixingRule, Parameter, geometric, linear, quadratic

    @dataclass(frozen=True)
    class Mine(MixingRule):
        k12: Parameter = 0.0

        def mix(self, gas: Pure, solvent: Pure, T, x) -> tuple[Dual, Dual, Dual]:
            b = quadratic(x, gas.b, (gas.b + solvent.b) / 2, solvent.b)
            return (
                geometric(x, gas.theta(T), solvent.theta(T), self.k12),
                Dual(b.value, b.slope),
                linear(x, gas.c, solvent.c),
            )

    pair = [Component.of(ilnet.species(name)) for name in ("R-32", "[bmim][PF6]")]
    mine, built_in = (
        bubble_pressure(Mixture(VPT, rule(0.02), *pair), 300.0, [0.1, 0.4]).value
        for rule in (Mine, VanDerWaals)
    )
    torch.testing.assert_close(mine, built_in)
