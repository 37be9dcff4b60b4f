import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import ilnet
from ilnet import chemistry
from ilnet.data.properties import property_named
from ilnet.errors import InputError
from ilnet.experiments.stored_run import StoredRun
from ilnet.reports.figures import as_pdf, column_figure
from ilnet.reports.paper import Column, Exhibits, Plot, Table, write_document
from ilnet.reports.paper.plots import importance_plot
from ilnet.reports.paper.run import _subject, write_exhibits
from ilnet.reports.parity import draw_parity
from tests.support.latex import compiled
from tests.support.tables import measurements

LABEL = "50% of [N1,1,1,2OH]_$"
OLDEST = next((Path(__file__).parents[2] / "fixtures/format1/sweep/runs").iterdir())


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return ilnet.train("restarts=1", "model.epochs=3", "logger=none", f"output={folder}").folder


@pytest.fixture(scope="module")
def paper(run, tmp_path_factory):
    into = tmp_path_factory.mktemp("paper")
    return into, write_exhibits(run, into, LABEL)


def small_table(name="mine", value=1.0):
    return Table(name, "Mine.", pd.DataFrame({"a": [value]}), [Column("a", "A", ".1f")])


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.*")}


def test_figures_are_legible_vectors_with_the_same_bytes_each_time(run, paper):
    _, exhibits = paper
    names = ["parity", "deviations", "importance", "williams"]
    for plot, name in zip(exhibits.plots, names, strict=True):
        pdf = exhibits.files[plot][-1].read_bytes()
        assert pdf == (run / "figures" / f"{name}.pdf").read_bytes()  # which training wrote
        assert b"/FontFile2" in pdf
        assert not re.search(rb"/Type3|/Subtype /Image|/CreationDate", pdf)
        width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
        assert width / 72 * 25.4 == pytest.approx(85)
        assert min(text.get_size() for text in plot.figure.findobj(Text) if text.get_text()) >= 7


def test_captions_name_the_run_and_call_nothing_simulated_measured(paper):
    _, exhibits = paper
    for one in (*exhibits.tables, *exhibits.plots):
        assert "simulated data “demo”" in one.caption
        assert "measured" not in one.caption
    for plot in exhibits.plots:
        assert "run “" in plot.caption
        assert "split “interior”" in plot.caption
        assert not any("measured" in text.get_text() for text in plot.figure.findobj(Text))


def test_tables_have_the_runs_species_and_errors(run, paper):
    into, _ = paper
    rows = pd.read_csv(run / "predictions.csv")
    critical, errors = (
        pd.read_csv(*into.glob(f"tables/{n}-*.csv")) for n in ("critical", "errors")
    )
    assert set(critical["name"]) == {*rows["gas"], *rows["liquid"]}
    expected = [chemistry.species(name).Tc for name in critical["name"]]
    np.testing.assert_allclose(critical["Tc_K"], expected)
    aard = (100 * abs(rows["x_pred"] / rows["x"] - 1)).groupby(rows["split"]).mean()
    np.testing.assert_allclose(errors["aard_pct"], aard[errors["split"]])


def test_what_cannot_be_made_is_said(tmp_path, told):
    run = shutil.copytree(OLDEST, tmp_path / "run")
    rows = pd.read_csv(run / "predictions.csv")
    rows.assign(x_pred=np.nan).to_csv(run / "predictions.csv", index=False)
    exhibits = write_exhibits(run, run)
    assert [plot.name for plot in exhibits.plots] == ["parity", "deviations"]
    assert f"no answer for {len(rows)} rows" in exhibits.plots[0].caption
    assert "no Williams plot: the model answers none" in told()
    assert "There is no Williams plot" in write_document(run, exhibits, "").read_text()
    with pytest.raises(InputError, match="holds no finished run"):
        write_exhibits(tmp_path, tmp_path)


def test_a_caption_names_no_gas_that_only_some_rows_have(run):
    stored = StoredRun.read(run)
    stored.config["data"]["gas"] = "R-32"
    assert "R-32" not in _subject(stored)
    rows = stored.predictions.query("gas == 'R-32'")
    assert "(R-32)" in _subject(replace(stored, predictions=rows))


def test_a_caption_tells_rows_with_no_answer_from_none_held_out(run):
    stored = StoredRun.read(run)
    rows = stored.predictions
    rows.loc[rows["split"] != "train", "x_pred"] = np.nan
    assert ", since the model answers no other" in importance_plot(stored, "").caption


def test_a_million_points_make_a_small_file_that_keeps_the_outlier():
    random = np.random.default_rng(0)
    x = random.uniform(0.1, 0.9, 10**6)
    rows = pd.DataFrame({"x": x, "x_pred": x + random.normal(0, 0.02, len(x))})
    rows.loc[654_321] = 0.8, 0.15
    with column_figure(3) as axes:
        draw_parity(axes, rows, property_named("solubility"), False)
    assert [0.8, 0.15] in axes.lines[-1].get_xydata().tolist()
    assert len(as_pdf(axes.figure)) < 200_000


def test_an_earlier_runs_exhibits_go_and_a_users_files_stay(tmp_path, told):
    earlier = Exhibits() + small_table("stale") + small_table("edited") + small_table("kept")
    write_document(tmp_path, earlier + Plot("stale", "", Figure()), "Earlier")
    own = ["tables/edited.tex", "tables/notes.tex", "tables/new.tex", "paper.tex"]
    for name in own:
        (tmp_path / name).write_text("mine")

    later = Exhibits() + small_table("kept", 2.0) + small_table("new")
    document = write_document(tmp_path, later, "Later")
    assert {(tmp_path / name).read_text() for name in own} == {"mine"}
    ours = ["tables/kept.csv", "tables/kept.tex", "tables/new.csv", "tables/new-ilnet.tex"]
    assert files_in(tmp_path) == {*own, *ours, "paper-ilnet.tex"}
    assert re.findall(r"\\input\{(.*)\}", document.read_text()) == ours[1::2]
    assert pd.read_csv(tmp_path / "tables/kept.csv")["a"].tolist() == [2]
    assert "paper.tex is yours" in told()


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    table = measurements(gases=["R-32"], liquids=["[bmim][PF6]", "[emim][BF4]"])
    table.loc[2, "x"] *= 1.3
    folder = tmp_path_factory.mktemp("checked")
    ilnet.check(table.assign(source=r"Müller & Co, 100% \relax"), checkpoint=None, output=folder)
    return folder


def test_a_check_has_a_row_for_each_isotherm_with_its_ranges_and_worst_point(checked):
    table = pd.read_csv(checked / "tables/consistency.csv", keep_default_na=False)
    points = pd.read_csv(checked / "points.csv", keep_default_na=False)
    assert len(table) == 6
    assert table["verdict"].nunique() > 1
    for row in table.itertuples():
        own = points.query("liquid == @row.liquid and abs(T_K - @row.T_K) < 1")
        assert (row.P_min_MPa, row.x_max, row.kept) == (min(own.P_MPa), max(own.x), sum(own.kept))
        assert row.worst_dP_pct == pytest.approx(max(own["dP_pct"], key=abs))
        assert {row.verdict} == set(own["verdict"])


@pytest.mark.system
def test_the_documents_compile(paper, checked):
    into, exhibits = paper
    wide = Plot("wide", "A page's figure.", Figure(figsize=(9, 3)))
    text = compiled(write_document(into, exhibits + small_table() + wide, r"A & B_\x"))
    assert re.findall(r"Figure (\d):", text) == [*"12345"]
    assert set(re.findall(r"Table (\d):", text)) == {*"1234"}
    assert "standardised residual" in text
    assert r"& Co, 100% \relax" in compiled(checked / "paper.tex")
