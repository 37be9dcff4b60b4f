"""Statuses, bases, flags and numbers follow from codes, and never from the words of a note."""

import re
from pathlib import Path

import pandas as pd
import pytest

import ilnet
from ilnet.caveats import Code, sentences

LIQUIDS = ["[bmim][PF6]", "[emim][Ac]", "[C5mim][SCN]", "[N1111][BF4]", "[bmim][PF7]"]
CHILLER = {"generator": 373, "condenser": 313, "absorber": 303, "evaporator": 283}
FORMAT_1 = Path(__file__).parents[1] / "fixtures/format1"


def every_kind_of_table():
    model, salts = ilnet.load(), [[name] for name in LIQUIDS]
    demo = ilnet.read("demo").query("gas == 'R-161'")
    return {
        "predict": model.predict([[["CO2"]], [["toluene"]]], salts, [25, 313, 450], 8),
        "older": ilnet.load(FORMAT_1 / "hybrid.ckpt").predict("CO2", LIQUIDS, 313, 1),
        "estimate": ilnet.estimate(salts, [260, 298.15, 700]),
        "sound": ilnet.sound(salts, [300, 400]),
        "conductivity": ilnet.conductivity(salts, [300, 400], method="froba", water=0.2),
        "against": ilnet.screen("CO2", 298, 2, against="R-32", liquids=LIQUIDS, checkpoint=model),
        "strip": ilnet.screen(
            "CO2:0.2,N2:0.8", 313, 1, liquids=LIQUIDS, strip=(500, 0.01), checkpoint=model
        ),
        "absorb": ilnet.absorb("R-410A", LIQUIDS[0], 298, [0.5, 3], checkpoint=model),
        "cycle": ilnet.cycle("R-32", LIQUIDS, **CHILLER, checkpoint=model),
        "export": ilnet.export("CO2", LIQUIDS[1], "henry", checkpoint=model),
        "check": ilnet.check(demo[:-4], checkpoint=None).isotherms,
    }


@pytest.fixture(scope="module")
def tables():
    return every_kind_of_table()


def test_rewording_every_sentence_changes_nothing_else(tables, monkeypatch):
    """Each code gets the words of all the others, so any search of a note would find them."""
    words = [*sentences.HEADLINES.values(), *sentences.EXPLANATIONS.values()]
    babble = re.sub(r"{.*?}", "", "; ".join(words)) + "; measured: viscosity"
    monkeypatch.setattr(sentences, "HEADLINES", dict.fromkeys(Code, babble))
    monkeypatch.setattr(sentences, "EXPLANATIONS", {})
    for name, reworded in every_kind_of_table().items():
        notes, before = reworded.filter(regex="note$").columns, tables[name]
        pd.testing.assert_frame_equal(reworded.drop(columns=notes), before.drop(columns=notes))
        has_note = before["note"] != ""
        assert has_note.any(), name
        assert reworded["note"].str.contains(babble, regex=False).equals(has_note), name


def test_a_row_has_flags_if_it_has_a_note_and_they_follow_the_older_columns(tables):
    for name, table in tables.items():
        assert (table["flags"] == "").equals(table["note"] == ""), name
        assert set(table.columns[table.columns.get_loc("flags") + 1 :]) <= {
            "score",
            "hazards",
            "outside",
            "papers",
            "loading",
            "bound_share",
            "properties_flags",
            "scatter_pct",
        }


@pytest.mark.parametrize(
    ("query", "flags", "status", "basis"),
    [
        (("CO2", "[hmim][Tf2N]", 313, 1), "", "ok", "measured"),
        (("R-161", "[bmim][PF6]", 298.15, 0.3), "one-paper", "ok", "measured"),
        (("CO2", "[hmim][Tf2N]", 500, 1), "outside-T", "extrapolated", "measured"),
        (("R-32", "[bmim][PF6]", 298, 3), "outside-P condenses", "extrapolated", "measured"),
        (("R-32", "[C5mim][SCN]", 298, 0.3), "new-liquid", "extrapolated", "new liquid"),
        (("CO2", "[emim][Ac]", 313, 0.1), "reacts", "ok", "measured"),
        (("CO2", "[C5mim][Ac]", 313, 0.1), "new-liquid reacts", "extrapolated", "new liquid"),
        (("H2S", "[emim][Ac]", 313, 0.1), "new-system reacts guess", "extrapolated", "guess"),
        (("CO2", ["[bmim][PF7]"], 313, 1), "bad-input", "invalid", ""),
        (("CO2", "[bmim][PF6]", 25, 1), "bad-input", "invalid", ""),
        (("CO2", ["[bmim][FeCl4]"], 313, 1), "not-covered", "invalid", ""),
    ],
)
def test_the_flags_of_a_solubility(query, flags, status, basis):
    (row,) = ilnet.load().predict(*query).itertuples()
    assert (row.flags, row.status, row.basis) == (flags, status, basis)


def test_the_flags_of_processes_and_salts(tables):
    cycle = tables["cycle"].set_index("liquid")["flags"].str.split()
    assert "solid" in cycle["[N1111][BF4]"]
    assert cycle["[bmim][PF7]"] == ["bad-input"]
    assert tables["absorb"]["flags"].str.contains("condenses").tolist() == [False] * 2 + [True] * 2
    assert tables["strip"]["flags"][:4].str.contains("outside-T").all()
    cold, room, hot = tables["estimate"][:3].itertuples()
    assert (room.flags, room.outside) == ("", "")
    assert cold.flags.split()[0] == "solid"
    assert hot.flags.split()[:2] == ["decomposes", "outside-T"]
    assert "viscosity" in hot.outside
    assert "melting" not in hot.outside


def test_every_code_has_a_sentence_and_the_manual_lists_every_flag():
    assert sentences.HEADLINES.keys() == set(Code)
    page = (Path(__file__).parents[2] / "docs/reference/flags.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"^\| (`[^|]*) \|", page.partition("## ")[2], re.MULTILINE))
    assert set(re.findall(r"`(.+?)`", first_cells)) == {f for code in Code for f in code.flags}


@pytest.mark.parametrize(
    "ask",
    [
        lambda: ilnet.cycle("R-32", LIQUIDS[:2], **CHILLER),
        lambda: ilnet.screen("CO2", 313, 1, liquids=LIQUIDS[:2], strip=(373, 0.1)),
        lambda: ilnet.absorb("R-410A", LIQUIDS[0], 298, 0.5),
    ],
    ids=["cycle", "strip", "absorb"],
)
def test_a_process_takes_its_values_and_caveats_from_one_estimate(ask, monkeypatch):
    shipped = type(ilnet.load().model)
    calls, estimate = [], shipped.estimate
    monkeypatch.setattr(shipped, "estimate", lambda *given: calls.append(1) or estimate(*given))
    ask()
    assert len(calls) == 1
