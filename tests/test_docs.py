"""The examples in the docs run, page by page, in an empty folder with no measured data."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.manual import has_examples, run_examples, shows

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("checkpoints/*.md")])
TUTORIALS = [page for page in PAGES if page.parent.name == "tutorials"]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def figures_of(page):
    return [
        page.parent / name for name in re.findall(r"!\[.*?\]\((.+?)\)", page.read_text("utf-8"))
    ]


@pytest.fixture
def as_a_new_user(ilnet_cli, monkeypatch):
    monkeypatch.delenv("ILNET_DATA", raising=False)
    monkeypatch.setenv("COLUMNS", "120")  # as in a pipe; a parallel run sets its own
    return ilnet_cli


@pytest.mark.example
@pytest.mark.parametrize(
    "page", [page for page in PAGES if has_examples(page) and page not in TUTORIALS], ids=name_of
)
def test_examples_run(page, as_a_new_user):
    run_examples(page, as_a_new_user)


@pytest.mark.example
@pytest.mark.parametrize("page", TUTORIALS, ids=name_of)
def test_a_tutorial_runs_and_draws_its_figures(page, as_a_new_user):
    run_examples(page, as_a_new_user, is_exact=False)
    shown = {figure.name for figure in figures_of(page)}
    assert shown
    assert shown <= {written.name for written in Path().rglob("*.png")}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)$", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("block", "is_shown"),
    [
        ("rank x\n1 R-32 0.250\n2 R-125 0.125", True),
        ("rank   x 1 R-32\n0.250 2 R-125 0.125", True),
        ("rank x\n...", True),
        ("...\n2 R-125 0.125", True),
        ("rank x\n...\n2 R-125 0.125", True),
        ("...\n1 R-32 0.250\n...", True),
        ("rank x\n1 R-32 0.250", False),
        ("1 R-32 0.250\n...", False),
        ("...\n1 R-32 0.250", False),
        ("...\n2 R-125 0.125\n...\n1 R-32 0.250\n...", False),
        ("rank x\n1 R-32 0.250\n2 R-125 0.125\n3 R-22 0.1", False),
    ],
)
@pytest.mark.parametrize("is_exact", [True, False])
def test_a_block_is_the_output_less_the_lines_left_out(block, is_shown, is_exact):
    assert shows(block, "rank x\n1 R-32 0.250\n2 R-125 0.125\n", is_exact) == is_shown


@pytest.mark.parametrize(
    ("block", "output", "is_close"),
    [
        ("12.7", "12.9", True),
        ("12.7", "13.0", False),
        ("1.4", "1.5", True),
        ("1.4", "1.6", False),
        ("20", "20.1", True),
        ("1", "1.1", True),
        ("1", "1.9", False),
        ("1e-05", "1.01e-05", True),
        ("1e-05", "1e-04", False),
        ("-3.5", "3.5", False),
        ("R-32,(0.250%)", "R-32,(0.251%)", True),
        ("rows: 720", "rows: 721", False),
        ("R-134a 0.25", "R-134b 0.25", False),
        ("10.1021/je700588d", "10.1016/je700588d", False),
        ("0.25", "nan", False),
    ],
)
def test_only_a_tutorials_numbers_may_differ_and_only_a_little(block, output, is_close):
    assert shows(block, output, is_exact=False) == is_close
    assert not shows(block, output)


@pytest.mark.parametrize(
    ("example", "language", "right", "wrong"),
    [
        ("python\nprint(1 / 4)", "text", "0.25", "0.35"),
        ("sh\nilnet check", "text", "table", "summary"),
        ("sh\nilnet check", "stderr", "summary", "table"),
        ("sh\nilnet check", "terminal", "summary\ntable", "table"),
    ],
)
def test_a_page_with_the_wrong_output_fails(example, language, right, wrong, tmp_path):
    def run(shown):
        page = tmp_path / "page.md"
        page.write_text(f"```{example}\n```\n\n```{language}\n{shown}\n```\n")
        printed = SimpleNamespace(stdout="table", stderr="summary", output="summary\ntable")
        run_examples(page, lambda *_: printed, is_exact=False)

    run(right)
    with pytest.raises(AssertionError, match="but the output is"):
        run(wrong)
