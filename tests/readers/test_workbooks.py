"""xls and ods give what their author saw, as xlsx does."""

import io
import struct
import zipfile

import pytest
import xlwt
from openpyxl.worksheet.formula import ArrayFormula

from ilnet.errors import InputError
from ilnet.readers.reader import read_queries

HEADER = ["gas", "liquid", "T_K", "P_MPa", "x (%)"]
ROWS = [["R-32", "[bmim][PF6]", 298.15, P, x] for P, x in ((0.1, 0.06), (0.55, 0.3))]
NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "style", "table", "text")
)


def xls():
    """A merged temperature and fractions shown in percent, and the same on a hidden sheet."""
    book, content = xlwt.Workbook(), io.BytesIO()
    for name in ("new", "old"):
        sheet = book.add_sheet(name)
        sheet.visibility = int(name == "old")
        for column, label in enumerate(HEADER):
            sheet.write(0, column, label)
        sheet.write_merge(1, 2, 2, 2, 298.15)
        for at, row in enumerate(ROWS, start=1):
            for column in (0, 1, 3):
                sheet.write(at, column, row[column])
            sheet.write(at, 4, row[4], xlwt.easyxf(num_format_str="0.0%"))
    book.save(content)
    return content.getvalue()


def cell(value, kind="float", more=""):
    if isinstance(value, str):
        comment = "<office:annotation><text:p>checked</text:p></office:annotation>"
        return f"<table:table-cell {more}>{comment}<text:p>{value}</text:p></table:table-cell>"
    return f'<table:table-cell office:value-type="{kind}" office:value="{value}" {more}/>'


def row(cells, times=1):
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    repeated = f'table:number-rows-repeated="{times}"'
    return f"<table:table-row {repeated}>{''.join(cells)}{padding}</table:table-row>"


def ods(last=""):
    """The same, padded to a million rows as LibreOffice does."""
    merged = [cell(298.15, more='table:number-rows-spanned="2"'), "<table:covered-table-cell/>"]
    rows = row(map(cell, HEADER))
    for (gas, liquid, _, P, x), T in zip(ROWS, merged, strict=True):
        rows += row([cell(gas), cell(liquid), T, cell(P), cell(x, "percentage")])
    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{name}">'
        f"{rows}{last}{row([], 1_048_000)}</table:table>"
        for name in ("new", "old")
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:document-content {NAMESPACES}><style:style style:name="old">'
            '<style:table-properties table:display="false"/></style:style><office:body>'
            f"<office:spreadsheet>{tables}</office:spreadsheet></office:body>"
            "</office:document-content>",
        )
    return content.getvalue()


@pytest.mark.parametrize("workbook", [xls, ods])
def test_what_a_workbook_shows_is_what_is_read(read, told, workbook):
    assert read(workbook()) == ROWS
    assert "skipped the hidden sheet(s) ['old']" in told()
    assert read(workbook(), sheet="old") == ROWS


@pytest.mark.parametrize("workbook", [xls, ods])
def test_a_workbook_that_is_cut_short(read, workbook):
    with pytest.raises(InputError, match="is damaged"):
        read(workbook()[:1500])


def test_an_xls_whose_sectors_loop_is_refused(read):
    """The workbook is declared a small stream, and its first sector is made to follow itself."""
    content = bytearray(xls())
    entry = content.index("Workbook".encode("utf-16-le"))
    struct.pack_into("<ii", content, entry + 116, 0, 100)  # its first sector, and its size
    struct.pack_into("<ii", content, entry - 128 + 116, 1, 512)  # where small streams lie
    struct.pack_into("<ii", content, 60, 0, 1)  # their table is sector 0
    struct.pack_into("<i", content, 512, 0)  # the loop
    (table,) = struct.unpack_from("<i", content, 76)
    struct.pack_into("<ii", content, 512 * (table + 1), -2, -2)  # sectors 0 and 1 end their chains
    with pytest.raises(InputError, match=r"is damaged.*\(ValueError\)"):
        read(bytes(content))


@pytest.mark.parametrize(
    ("last", "what"),
    [
        (row([cell(1)], 10**12), "rows"),
        (row([cell(1, more=f'table:number-columns-repeated="{10**12}"')]), "columns"),
        (row([cell(1, more='table:number-columns-repeated="900"')], 10**6), "cells"),
    ],
    ids=range(3),
)
def test_a_run_of_cells_is_refused_before_it_is_spelt_out(read, last, what):
    with pytest.raises(InputError, match=f"past the limit of .* {what}"):
        read(ods(last))


def rewritten(workbook, changes):
    """A zipped workbook with each text of `changes` replaced in all its parts."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            part = old.read(name).decode()
            for text, instead in changes.items():
                part = part.replace(text, instead)
            new.writestr(name, part)
    return packed.getvalue()


def test_strict_open_xml(write, read):
    usual = write({"a": [[*HEADER[:4], "x"], *ROWS]}).read_bytes()
    changes = {
        f"schemas.openxmlformats.org/{part}/2006/": f"purl.oclc.org/ooxml/{part}/"
        for part in ("spreadsheetml", "officeDocument", "drawingml")
    }
    assert (
        read(rewritten(usual, changes | {"<workbook ": '<workbook conformance="strict" '})) == ROWS
    )


def test_an_ods_text_that_is_only_an_attribute(read):
    bare = '<table:table-cell office:value-type="string" office:string-value="T_K"/>'
    assert read(rewritten(ods(), {cell("T_K"): bare})) == ROWS


def xls_of(rows, style=xlwt.Style.default_style):
    """`style` is that of a sixth column."""
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for at, cells in enumerate([[*HEADER[:4], "x", "date"], *rows]):
        for column, value in enumerate(cells):
            sheet.write(at, column, value, *[style] * (column == 5))
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("day", [1e12, -1e9, float("inf")])
def test_a_wild_date_in_an_unused_column(read, day):
    as_date = xlwt.easyxf(num_format_str="YYYY-MM-DD")
    assert read(xls_of([[*cells, day] for cells in ROWS], as_date)) == ROWS


@pytest.mark.parametrize("is_computed", [False, True])
def test_a_stored_zero_counts_only_if_a_spreadsheet_computed_it(write, read, told, is_computed):
    rows = [["gas", "liquid", "t/°C", "P_MPa", "x"], ["CO2", "[bmim][PF6]", "=A9", 1, 0.2]]
    changes = {"<v />": "<v>0</v>", "<v></v>": "<v>0</v>", "<v/>": "<v>0</v>"}
    changes |= {'fullCalcOnLoad="1"': ""} if is_computed else {}
    workbook = rewritten(write({"a": rows}).read_bytes(), changes)
    if is_computed:
        assert read(workbook) == [["CO2", "[bmim][PF6]", 273.15, 1, 0.2]]
    else:
        with pytest.raises(InputError, match="'=A9' is not a number; a formula needs its value"):
            read(workbook)
    assert ("row 2: formulas were never computed" in told()) != is_computed


@pytest.mark.parametrize(
    "settings", ['fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"'], ids=["auto", "manual"]
)
def test_the_zeros_that_xlsxwriter_stores_for_an_array(write, read, told, settings):
    rows = [["CO2", "[bmim][PF6]", t, 1, 0.2] for t in (ArrayFormula("C2:C3", "=H1:H2"), 0, 0)]
    workbook = write({"a": [["gas", "liquid", "t/°C", "P_MPa", "x"], *rows]}).read_bytes()
    changes = dict.fromkeys(["<v />", "<v></v>", "<v/>"], "<v>0</v>")
    changes |= {" />": "/>", 'fullCalcOnLoad="1"': settings}
    assert read(rewritten(workbook, changes)) == [["CO2", "[bmim][PF6]", 273.15, 1, 0.2]]
    assert "rows 2-3: formulas were never computed" in told()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_last_row_of_uncomputed_formulas_keeps_its_place(write, told, kind):
    formulas = ["A3", "B3", "T3", "P3", "X3"]  # the last three read like headers
    if kind == "xlsx":
        path = write({"a": [HEADER, *ROWS, [f"={text}" for text in formulas]]})
    elif kind == "xls":
        path = write(xls_of([*ROWS, list(map(xlwt.Formula, formulas))]))
    else:
        path = write(ods(row(cell(0, more=f'table:formula="of:={text}"') for text in formulas)))
    assert list(map(bool, read_queries(path).problems)) == [False, False, True]
    assert "row 4: formulas were never computed" in told()
