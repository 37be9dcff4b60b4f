"""`ilnet check`, the files that it writes, and prediction from its parameters."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from openpyxl import Workbook

import ilnet
from benchmarks.demo_data import demo_table, exact_table
from ilnet.cli.main import main

HOSTILE = "=<script>alert(1)</script>"
HEADER = "gas,liquid,T_K,P_MPa,x\n"


def read(source):
    return pd.read_csv(source, keep_default_na=False, na_values=[""])


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """Two systems of `demo`, with faults and a second source, and one stray point."""
    folder = tmp_path_factory.mktemp("check")
    table = ilnet.read("demo").query("gas in ['R-161', 'R-23'] and liquid == '[bmim][PF6]'")
    table = table.replace({"source": {"simulated second laboratory": HOSTILE}})
    stray = pd.DataFrame([["CO2", "[bmim][BF4]", 300.0, 0.1, 0.02, ""]], columns=table.columns)
    pd.concat([table, stray]).to_csv(folder / "data.csv", index=False)
    run = CliRunner().invoke(main, ["check", str(folder / "data.csv"), "--output", str(folder)])
    assert run.exit_code == 0, run.output
    assert run.stdout == ""
    assert "simulated" in run.stderr
    assert "1 pair(s) of sources disagree" in run.stderr
    return folder


def test_the_tables_have_the_promised_columns(checked):
    isotherms, points = read(checked / "isotherms.csv"), read(checked / "points.csv")
    assert " ".join(isotherms) == (
        "gas liquid source T_K points k12 l12 m12 n12 abs_dP_pct max_dP_pct abs_dA_pct verdict note"
        " flags scatter_pct"
    )
    assert " ".join(points) == (
        "gas liquid T_K P_MPa x source P_calc_MPa dP_pct dA_pct kept verdict"
        " sheet row reason dx_pct"
    )
    assert set(isotherms["verdict"]) == {"TC", "NFC", "TI", "NA"}
    assert points["x"].equals(read(checked / "data.csv")["x"])
    assert f"'{HOSTILE}" in set(points["source"])


def test_the_report_stands_alone_and_keeps_names_as_text(checked):
    page = (checked / "report.html").read_text("utf-8")
    assert "simulated, not measured" in page
    assert page.count("<svg") == 3 + 3 + 1
    assert "&lt;script&gt;" in page
    assert not any(mark in page for mark in ("<script", "src=", "://", "nan"))


def test_the_saved_parameters_predict_between_isotherms(checked):
    model = ilnet.load(checked / "parameters.ckpt")
    exact = exact_table().query("gas == 'R-23'")
    found = model.predict("R-23", "[bmim][PF6]", exact["T_K"], exact["P_MPa"])
    np.testing.assert_allclose(found["x_pred"], exact["x"], rtol=0.02)

    between = model.predict("R-23", "[bmim][PF6]", [298.15, 310, 323.15], 1.0, derivatives=True)
    assert between["x_pred"].is_monotonic_decreasing
    assert set(between["status"]) == {"ok"}
    assert between["dH_kJ_mol"].between(-25, -10).all()


def test_the_saved_parameters_refuse_a_system_that_they_lack(checked):
    found = ilnet.load(checked / "parameters.ckpt").predict(
        ["CO2", "R-161"], "[bmim][PF6]", 300.0, 0.3
    )
    assert found["status"].tolist() == ["invalid", "ok"]
    assert "no parameters" in found["note"][0]


def test_without_output_it_prints_the_isotherms(ilnet_cli):
    Path("one.csv").write_text(HEADER + "R-32,[bmim][PF6],300,0.1,0.07\n")
    assert read(io.StringIO(ilnet_cli("check", "one.csv").stdout))["verdict"].tolist() == ["NA"]
    (row,) = json.loads(ilnet_cli("check", "one.csv", "--json").stdout)
    assert (row["points"], row["k12"], row["verdict"]) == (1, None, "NA")
    assert [path.name for path in Path().iterdir()] == ["one.csv"]


@pytest.mark.parametrize(
    "rows",
    [
        ["R-32,[bmim][PF6],300,0.1,0.07"],
        [f"N2,[bmim][PF6],900,{3**n},0.{9 - 2 * n}" for n in range(5)],
    ],
    ids=["one point", "x falls with P"],
)
def test_data_that_nothing_fits_still_get_a_report(ilnet_cli, rows):
    Path("odd.csv").write_text(HEADER + "\n".join(rows))
    ilnet_cli("check", "odd.csv", "--output", "out")
    assert set(read("out/isotherms.csv")["verdict"]) == {"NA"}
    assert "<svg" in Path("out/report.html").read_text("utf-8")


def test_it_never_writes_over_its_input(ilnet_cli):
    Path("points.csv").write_text(HEADER + "R-32,[bmim][PF6],300,0.1,0.07\n")
    assert "overwritten" in ilnet_cli("check", "points.csv", "--output", ".", status=2).stderr


def test_an_unknown_device_is_a_mistake(ilnet_cli):
    assert "choose cpu" in ilnet_cli("check", "demo", "--device", "abacus", status=2).stderr


def test_the_demo_data_are_what_their_generator_gives():
    pd.testing.assert_frame_equal(ilnet.read("demo"), demo_table(), atol=2e-5, rtol=0)


def test_the_report_names_each_rejected_row(checked):
    rejected = read(checked / "points.csv").query("not kept")
    page = (checked / "report.html").read_text("utf-8")
    assert len(rejected)
    assert all(f">{r.Index + 2}</td><td>{r.T_K:g}</td>" in page for r in rejected.itertuples())


def test_the_folder_stands_for_its_parameters(checked):
    assert (
        ilnet.load(checked).checkpoint.kind
        == ilnet.load(checked / "parameters.ckpt").checkpoint.kind
    )


def test_a_row_with_no_parameters_is_not_also_called_impossible(checked):
    (row,) = ilnet.load(checked).predict("CO2", "[bmim][PF6]", 300.0, 0.3).itertuples()
    assert row.flags == "not-covered new-gas simulated"


def test_a_workbooks_rows_go_by_their_own_sheet_and_number(ilnet_cli):
    book = Workbook()
    sheet = book.create_sheet("run <2>", 0)
    P = np.linspace(0.2, 2, 10)
    x = (0.12 * P / (1 + 0.12 * P) * np.where(np.arange(10) == 4, 1.15, 1)).round(4)
    rows = [*zip([313.15] * 10, P, x, strict=True), (313.15, 2.2, "leak"), (333.15, 1.0, 0.08)]
    for row in [["CO2 in [bmim][PF6]"], [], ["T/K", "P/MPa", "x"], *rows]:
        sheet.append(list(row))
    book.save("lab.xlsx")

    ilnet_cli("check", "lab.xlsx", "--areas", "calibrated", "--checkpoint", "none", "-o", "out")
    points = read("out/points.csv")
    assert points["row"].tolist() == [*range(4, 14), 15]
    assert points.query("not kept")[["sheet", "row"]].to_numpy().tolist() == [["run <2>", 8]]
    (left_out,) = read("out/left_out.csv").itertuples()
    assert (left_out.sheet, left_out.row) == ("run <2>", 14)
    assert "leak" in left_out.reason
    page = Path("out/report.html").read_text("utf-8")
    assert all(f">run &lt;2&gt;: {rows}<" in page for rows in ("8", "14", "15", "4–13"))
    again = ilnet.read("out/points.csv")
    assert list(again) == ["gas", "liquid", "T_K", "P_MPa", "x", "source"]
    assert again["x"].equals(points["x"])


def test_a_failed_fit_is_told_apart_from_an_untested_isotherm(ilnet_cli):
    zigzag = zip([0.5, 1, 1.5, 2, 2.5, 3], [0.05, 0.19, 0.08, 0.3, 0.12, 0.33], strict=True)
    rows = [f"CO2,[bmim][BF4],313.15,{P},{x}" for P, x in zigzag]
    Path("odd.csv").write_text(HEADER + "\n".join([*rows, "CO2,[bmim][BF4],333.15,1,0.08"]))
    told = ilnet_cli("check", "odd.csv", "-o", "out").stderr
    assert "2 NA (1 failed fit, 1 not tested)" in told
    assert "to either side of what the model expects" in told
    assert "x falls as P rises, in 2 of its 5" in read("out/isotherms.csv")["note"][0]
    page = Path("out/report.html").read_text("utf-8")
    assert all(f"<b>1 NA</b>{kind}" in page for kind in ("failed fit", "not tested"))


@pytest.mark.parametrize(
    ("obstacle", "message"),
    [("points.csv", "is not from `ilnet check`"), ("report.html/notes.txt", "is in the way")],
)
def test_a_folder_that_is_anothers_is_refused_before_any_work(ilnet_cli, obstacle, message):
    Path("out", obstacle).parent.mkdir(parents=True)
    Path("out", obstacle).write_text("of `ilnet learn`")
    told = ilnet_cli("check", "demo", "--output", "out", status=2).stderr
    assert message in told
    assert "Fitting" not in told
    assert Path("out", obstacle).read_text() == "of `ilnet learn`"


def test_learn_does_not_write_into_a_check(checked, ilnet_cli):
    told = ilnet_cli("learn", checked / "data.csv", "--output", checked, status=2).stderr
    assert "holds the results of another command" in told
