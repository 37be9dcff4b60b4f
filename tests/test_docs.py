"""The examples in the docs run, page by page, in an empty folder with no measured data."""

import re
from pathlib import Path

import pytest

from tests.support.manual import has_examples, run_examples

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("checkpoints/*.md")])


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.example
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_examples_run(page, ilnet_cli, monkeypatch):
    monkeypatch.delenv("ILNET_DATA", raising=False)
    monkeypatch.setenv("COLUMNS", "120")  # as in a pipe; a parallel run sets its own
    run_examples(page, ilnet_cli)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)$", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
