"""Every page, with long names and notes, on a phone and on A4."""

from collections import Counter
from urllib.request import urlopen

import pandas as pd
import pytest
from PIL import Image

import ilnet
from tests.support.pages import PHONE, Page, letters
from tests.support.tables import measurements

pytestmark = pytest.mark.system

LONG_SALT = "1-(cyanomethyl)-3-methylimidazolium dicyanamide"
SOURCES = (
    "Abernethy, Villalobos-Quintanilla and Oyelaran, Journal of Invented Data 12 (2031) 345",
    "doi:10.0000/an_identifier_with_nowhere_to_break_that_is_wider_than_any_phone.2031.0001",
    "ours",
)
MARGIN = 14 / 25.4 * 72  # in points
IMAGE_POINTS = 8  # the smallest letters of a Matplotlib figure, at the size that it was drawn for


def check_page(folder):
    """Three sources that disagree, and more rejected rows than a sheet holds."""
    liquids = ["[bmim][PF6]"]
    noisy = [measurements(["R-32"], liquids, noise=0.25, seed=seed) for seed in (1, 2, 3)]
    table = pd.concat(
        rows.assign(source=source, x=rows["x"].clip(0.01, 0.9) / (1 + n), T_K=rows["T_K"] + n / 10)
        for n, (source, rows) in enumerate(zip(SOURCES, noisy, strict=True))
    )
    sound = measurements(["R-134a"], liquids).head(6).assign(liquid=LONG_SALT)
    ilnet.check(pd.concat([table, sound], ignore_index=True), output=folder)
    return folder / "report.html"


def shortlist_page(folder):
    """Every column, a large ion, and a name that cannot be read."""
    liquids = ["[P66614][Tf2N]", "[emim][Ac]", "[hmim][FAP]", "[bmim][PF6]", LONG_SALT, SOURCES[1]]
    page = folder / "shortlist.html"
    ilnet.screen("CO2:0.15,N2:0.85", 313.15, 1, strip=(373.15, 0.1), liquids=liquids, report=page)
    return page


def sweep_page(folder):
    """Several swept settings, one of them a long path, and runs that fail."""
    data = folder / "solubilities_of_refrigerants_as_measured_in_our_laboratory.csv"
    measurements().to_csv(data, index=False)
    ilnet.sweep(
        f"data.path={data},{folder / 'absent.csv'}",
        "model.hidden=[2],[3,2]",
        "seed=0,1",
        *("restarts=1", "model.epochs=1", "split=random", "hydra/launcher=basic"),
        f"output={folder / 'sweep'}",
    )
    return folder / "sweep/report.html"


@pytest.fixture(scope="module", params=[check_page, shortlist_page, sweep_page])
def path(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("page"))


@pytest.fixture
def phone(browser, path):
    page = Page(browser, path, width=PHONE)
    page.open_details()
    return page


@pytest.fixture(scope="module")
def paper(browser, path):
    return Page(browser, path).printed()


def test_on_a_phone_the_page_is_no_wider_than_the_screen(phone):
    assert phone.run("return [innerWidth, document.documentElement.scrollWidth]") == [PHONE, PHONE]


def test_on_a_phone_no_cell_is_a_column_of_a_few_letters(phone):
    texts = phone.run("""
        const found = [];
        for (const cell of document.querySelectorAll("td")) {
          const nodes = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
          while (nodes.nextNode()) {
            const range = new Range();
            range.selectNode(nodes.currentNode);
            found.push([nodes.currentNode.data, range.getClientRects().length, cell.clientWidth]);
          }
        }
        return found""")
    wrapped = {text.strip(): width for text, lines, width in texts if lines > 1 and text.strip()}
    assert wrapped
    assert not {text: width for text, width in wrapped.items() if width < 120}  # 15 letters or so


def test_on_a_phone_a_table_scrolls_under_its_headings_and_beside_its_names(phone):
    tables = phone.run("""
        const words = "td:not([colspan], .structure)";
        return [...document.querySelectorAll("table")].map((table) => {
          const box = table.parentNode, edges = (e) => e.getBoundingClientRect().toJSON();
          box.scrollTo(1e6, 1e6);
          const last = table.rows[table.rows.length - 1];
          return {
            moved: box.scrollLeft,
            box: edges(box),
            heading: edges(table.querySelector("th:last-child") ?? box),
            name: edges(last.querySelector(".name") ?? last.cells[0]),
            widest: Math.max(...[...table.querySelectorAll(words)].map((c) => c.offsetWidth)),
            end: edges(last.lastElementChild),
          };
        })""")
    assert any(table["moved"] for table in tables)
    for table in tables:
        box, name = table["box"], table["name"]
        assert table["end"]["right"] <= box["right"] + 1 <= PHONE
        assert box["height"] < 800
        assert table["heading"]["top"] == pytest.approx(box["top"], abs=1)
        if table["moved"]:
            assert name["left"] == pytest.approx(box["left"], abs=1)
            assert name["width"] + table["widest"] <= box["width"] + 1


def test_on_a_phone_figures_are_legible(phone):
    scale = "e.getScreenCTM()"
    size = f"parseFloat(getComputedStyle(e).fontSize) * Math.hypot({scale}.a, {scale}.b)"
    pixels = phone.each("figure text", size)
    for url, width in phone.each("img", "[e.src, e.width]"):
        image = Image.open(urlopen(url))
        pixels.append(IMAGE_POINTS / 72 * image.info["dpi"][0] * width / image.width)
    assert min(pixels) >= 10
    assert all(phone.each("svg.ion", "e.clientWidth >= e.viewBox.baseVal.width"))


def test_all_of_the_text_prints(browser, path, paper):
    texts = Page(browser, path).run("""
        const unprinted = "script, form, svg, .on-screen, #more, #liquids :is(thead, summary)";
        const nodes = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), found = [];
        while (nodes.nextNode()) {
          if (!nodes.currentNode.parentNode.closest(unprinted)) found.push(nodes.currentNode.data);
        }
        return found""")
    counts = Counter(filter(None, map(letters, texts)))
    assert len(counts) > 40
    assert not [text for text, count in counts.items() if paper.count(text) < count]


def test_on_paper_nothing_is_small_or_runs_into_the_margin(paper):
    """Chromium shrinks a sheet whose content is too wide, before it cuts it."""
    assert not [line for line in paper.lines if line.size < 7 or line.right_margin < MARGIN - 1]


@pytest.mark.parametrize("path", [sweep_page], indirect=True)
def test_images_print_with_letters_of_seven_points(browser, path, paper):
    urls = Page(browser, path).each("img", "e.src")
    (drawn_dpi,) = {Image.open(urlopen(url)).info["dpi"][0] for url in urls}
    assert len(paper.images_dpi) == len(urls)
    assert IMAGE_POINTS * drawn_dpi / max(paper.images_dpi) >= 7


@pytest.mark.parametrize("path", [check_page], indirect=True)
def test_every_rejected_row_and_note_prints_under_its_headings(path, paper):
    points, isotherms = (pd.read_csv(path.with_name(f"{n}.csv")) for n in ("points", "isotherms"))
    rejected = [f"{p.Index + 2}{p.T_K:g}{p.P_MPa:g}" for p in points[~points["kept"]].itertuples()]
    sheets = [sheet for sheet in paper.sheets if any(row in sheet for row in rejected)]
    assert len(sheets) > 1
    assert all("RowT/KP/MPax" in sheet for sheet in sheets)
    assert all(paper.has(text) for text in [*rejected, *isotherms["note"].dropna()])
