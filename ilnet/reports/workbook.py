"""A network as a workbook whose formulas compute it, from the inputs to the property.

`Predict` has the user's cells, the scalers and the result. Each layer has a sheet, which takes the
values of the one before. `Systems` has the inputs of what was trained on. No formula holds a name.
"""

from collections.abc import Iterable
from math import ceil, isfinite
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from ilnet.errors import InputError, warn
from ilnet.files import written_whole
from ilnet.inference.network import RANGES, Layer, Network

_MOST_COLUMNS = 2**14 - 5  # Excel's limit, less those that come before a matrix
_MOST_CELLS = (
    1_000_000  # of the systems' inputs, and of the weights: all are held in memory at once
)
_PREDICT_WIDTHS = (26, 14, 13, 13, 13, 13, 13, 15, 13, 28)
_NUMBER_WIDTH = 13
_DECIMALS, _LEAST_IN_DECIMALS = "0.0####", 0.01  # for the eye alone; a smaller number shows in full
_LARGEST = 1e307  # that Excel reads in a formula
_EDGE_OF_RANGE = 1.000001  # of a scaled input: rounding must not put a training row outside

# Cells of `Predict`; the first row of `Systems`; and the row and column of a layer's first weight.
_SYSTEM, _T, _P, _RESULT, _PLACE = "$B$4", "$B$5", "$B$6", "$B$7", "$B$9"
_FIRST_SYSTEM = 4
_FIRST_UNIT, _FIRST_WEIGHT = 5, 5

_BOLD = Font(name="Calibri", size=11, bold=True)
_TITLE = Font(name="Calibri", size=13, bold=True)
_TO_TYPE = PatternFill("solid", fgColor="FFF2CC")
_HEADING = PatternFill("solid", fgColor="E7ECF2")
_TEXT = Alignment("left", indent=1)  # clear of a number on its left
_EDGE = Side("thin", "BFBFBF")


class _Formula(str):
    """The only text that a cell computes."""


def write_workbook(path: Path, network: Network) -> None:
    _require_room(network)
    book = Workbook()
    predict = book.worksheets[0]
    predict.title = "Predict"
    layers = [book.create_sheet(layer.name) for layer in network.layers]
    listed = _systems(book.create_sheet("Systems"), network)
    output = f"'{layers[-1].title}'!$B${_FIRST_UNIT}"
    signal = _predict(predict, network, listed, output)
    for sheet, layer in zip(layers, network.layers, strict=True):
        signal = _layer(sheet, layer, signal)
    for name, cell in (("system", _SYSTEM), ("T_K", _T), ("P_MPa", _P), ("prediction", _RESULT)):
        book.defined_names[name] = DefinedName(name, attr_text=f"Predict!{cell}")
    for sheet in book.worksheets:
        _set_page(sheet)
    with written_whole(path) as scratch:
        book.save(scratch)


def _require_room(network: Network) -> None:
    matrices = [layer.weights for layer in network.layers]
    widest, count = max(one.shape[1] for one in matrices), sum(one.size for one in matrices)
    if widest > _MOST_COLUMNS or count > _MOST_CELLS:
        raise InputError(
            f"a workbook takes {_MOST_CELLS:,} weights and {_MOST_COLUMNS:,} to a unit, and this "
            f"network has {count:,} and {widest:,}; write a .json file"
        )


def _systems(sheet: Worksheet, network: Network) -> int:
    """Returns how many are listed."""
    inputs, total = network.inputs, len(network.systems)
    listed = min(total, _MOST_CELLS // len(inputs))
    if listed < total:
        warn(f"the workbook has room for {listed:,} of the {total:,} systems; a .json file has all")
    _put(sheet, 1, 1, "The systems that were trained on, and their inputs", _TITLE)
    _put(sheet, 2, 1, "Inputs that depend on T or P are those in the middle of the ranges.")
    _heading(sheet, 3, ["system", *RANGES, *inputs.index])
    rows = zip(
        network.systems[:listed].itertuples(), network.system_inputs.to_numpy(), strict=False
    )
    for row, (system, values) in enumerate(rows, _FIRST_SYSTEM):
        _row(sheet, row, [*system, *values.tolist()])
    longest = max(map(len, network.systems.index), default=0)
    _widths(sheet, min(max(longest + 5, 12), 60), [*RANGES, *inputs.index])
    sheet.freeze_panes, sheet.print_title_rows = f"B{_FIRST_SYSTEM}", "3:3"
    return listed


def _predict(sheet: Worksheet, network: Network, listed: int, output: str) -> list[str]:
    """Returns the cells of the scaled inputs."""
    for column, width in enumerate(_PREDICT_WIDTHS, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    _paragraph(sheet, 1, network.title, _TITLE)
    _paragraph(
        sheet,
        2,
        "Type in the yellow cells. Pick a system that was trained on. For another one, type its "
        "inputs under 'your value', where they count before the system's.",
    )
    row = 11
    for text in [*network.equations, *network.remarks]:
        _paragraph(sheet, row, text, None if text in network.equations else _BOLD)
        row += 1

    measured, scaler = network.measured, row + 2
    centre, half_range = f"$E${scaler}", f"$F${scaler}"
    scaling = ["centre", "half_range", "scaled", "trained from", "to"]
    _heading(sheet, scaler - 1, ["output", "unit", "", "value", *scaling, ""])
    value = _Formula(f"={centre}+{half_range}*G{scaler}")
    _row(sheet, scaler, [measured.column, measured.unit, None, value, *network.output])
    _row(sheet, scaler, [_Formula(f"={output}"), *_span(scaler)], 7)

    first = scaler + 3
    rows = range(first, first + len(network.inputs))
    _heading(sheet, first - 1, ["input", "unit", "your value", "value", *scaling, "remark"])
    # The cells for T and P would be a trap if some input depended on them and did not follow.
    is_live = not (network.inputs["set_by"] == "state").any()
    for place, (row, one) in enumerate(zip(rows, network.inputs.itertuples(), strict=True)):
        if is_live and one.set_by in ("T", "P"):
            value = _Formula(f"={_T if one.set_by == 'T' else _P}")
        else:
            usual = _of_system(len(RANGES) + place) if listed else f"E{row}"
            value = _Formula(f"=IF(ISBLANK(C{row}),{usual},C{row})")
            _to_type(sheet.cell(row, 3))
        scaled = _Formula(f"=IF(F{row}>0,(D{row}-E{row})/F{row},0)")
        outside = _Formula(f'=IF(ABS(G{row})>{_EDGE_OF_RANGE},"outside the training range","")')
        remark = "constant, so of no effect" if one.constant else outside
        _row(sheet, row, [one.Index, one.unit])
        _row(sheet, row, [value, one.centre, one.half_range, scaled, *_span(row), remark], 4)
        sheet.cell(row, 10).alignment = _TEXT

    _questions(sheet, network, listed, is_live)
    _result(sheet, network, f"D{scaler}", f"G{rows[0]}:G{rows[-1]}", is_live and bool(listed))
    return [f"Predict!$G${row}" for row in rows]


def _questions(sheet: Worksheet, network: Network, listed: int, is_live: bool) -> None:
    """The cells for the system, T and P, which start in the middle of the first system."""
    if listed:
        names = f"Systems!$A${_FIRST_SYSTEM}:$A${_FIRST_SYSTEM + listed - 1}"
        _put(sheet, 4, 1, "system" if network.measured.has_solute else "liquid", _BOLD)
        _to_type(_put(sheet, 4, 2, network.systems.index[0]))
        sheet.merge_cells("B4:F4")
        choice = DataValidation("list", f"={names}", showErrorMessage=True)
        choice.add("B4")
        sheet.add_data_validation(choice)
        # MATCH would ignore case, which tells SMILES apart, and take * and ? for wildcards.
        found = f"SUMPRODUCT(MAX(EXACT({names},{_SYSTEM})*ROW({names})))"
        _put(sheet, 9, 1, "its row in Systems")
        _put(sheet, 9, 2, _Formula(f"=IF({found}>0,{found},NA())")).number_format = "0"
    inputs = network.inputs
    for place, (symbol, unit) in enumerate((("T", "K"), ("P", "MPa"))):
        row, own = 5 + place, inputs[inputs["set_by"] == symbol]
        _put(sheet, row, 1, f"{symbol} / {unit}", _BOLD)
        if own.empty or not is_live:
            why = "the network does not take it" if is_live else "type the inputs below instead"
            _put(sheet, row, 3, why)
            continue
        start = network.system_inputs[own.index[0]].iloc[0] if listed else own["centre"].iloc[0]
        _to_type(_put(sheet, row, 2, float(f"{start:.6g}")))
        sheet.cell(row, 2).number_format = "General"
        if own["constant"].all():
            _put(sheet, row, 3, "constant in the training rows, so of no effect")
        elif listed:
            low, high = (_Formula(f"={_of_system(2 * place + end)}") for end in (0, 1))
            _row(sheet, row, ["this system was trained from", None, None, low, "to", high], 3)
            sheet.cell(row, 7).alignment = Alignment("center")
            sheet.cell(row, 6).number_format = sheet.cell(row, 8).number_format = "General"


def _result(sheet: Worksheet, network: Network, value: str, scaled: str, has_ranges: bool) -> None:
    measured = network.measured
    unit, (low, high) = f" ({measured.unit})" if measured.unit else "", measured.possible
    _put(sheet, 7, 1, measured.column + unit, _BOLD)
    _put(sheet, 7, 2, _Formula(f"={value}"), _BOLD).number_format = "0.0#########"
    _put(sheet, 7, 3, measured.title)
    outside = [f"MAX({scaled})>{_EDGE_OF_RANGE}", f"MIN({scaled})<-{_EDGE_OF_RANGE}"]
    for row in (row for row in (5, 6) if has_ranges and sheet.cell(row, 6).value):
        outside += [f"B{row}<F{row}", f"B{row}>H{row}"]
    # A formula has no infinity, which a property of the user's own may have for an end.
    ends = {"<=": max(low, -_LARGEST), ">=": min(high, _LARGEST)}
    impossible = ",".join(f"{_RESULT}{sign}{float(end)!r}" for sign, end in ends.items())
    verdict = (
        f'=IF(OR({impossible}),"impossible: the network fails here",'
        f'IF(OR({",".join(outside)}),"extrapolated: outside the training range",'
        '"inside the training range"))'
    )
    _put(sheet, 8, 1, "status", _BOLD)
    _put(sheet, 8, 2, _Formula(verdict)).alignment = _TEXT
    sheet.merge_cells("B8:F8")


def _layer(sheet: Worksheet, layer: Layer, signal: list[str]) -> list[str]:
    """From the cells of the values that come in, to those of its units."""
    gives = "tanh(sum)" if layer.activation == "tanh" else "sum"
    _put(sheet, 1, 1, f"{layer.name}: a row of weights for each unit", _TITLE)
    _put(sheet, 2, 1, f"sum = bias + the weights times the values that come in; gives = {gives}")
    _heading(sheet, 3, ["unit", "gives", "sum", "bias", *layer.weights.columns])
    _put(sheet, 4, 1, "values that come in")
    _row(sheet, 4, [_Formula(f"={cell}") for cell in signal], _FIRST_WEIGHT)
    first, last = (get_column_letter(_FIRST_WEIGHT + at) for at in (0, len(signal) - 1))
    rows = range(_FIRST_UNIT, _FIRST_UNIT + len(layer.biases))
    units = zip(rows, layer.biases.items(), layer.weights.to_numpy().tolist(), strict=True)
    for row, (unit, bias), weights in units:
        total = _Formula(f"=D{row}+SUMPRODUCT({first}{row}:{last}{row},${first}$4:${last}$4)")
        given = _Formula(f"=TANH(C{row})" if layer.activation == "tanh" else f"=C{row}")
        _row(sheet, row, [unit, given, total, bias, *weights])
    _widths(sheet, 22, ["gives", "sum", "bias", *layer.weights.columns])
    sheet.freeze_panes, sheet.print_title_rows = f"B{_FIRST_UNIT}", "3:3"
    return [f"'{sheet.title}'!$B${row}" for row in rows]


def _of_system(place: int) -> str:
    """The picked system's number at this place after its name."""
    column = get_column_letter(2 + place)
    return f"INDEX(Systems!${column}:${column},{_PLACE})"


def _span(row: int) -> list[_Formula]:
    return [_Formula(f"=E{row}{sign}F{row}") for sign in "-+"]


def _put(sheet: Worksheet, row: int, column: int, value: Any, font: Font | None = None) -> Cell:
    cell = sheet.cell(row, column)
    if isinstance(value, _Formula):
        cell.value, cell.number_format = str(value), _DECIMALS
    elif isinstance(value, str) and value:
        cell.value, cell.data_type = ILLEGAL_CHARACTERS_RE.sub("?", value), "s"
        cell.alignment = _TEXT
    elif isinstance(value, float) and isfinite(value):
        # As digits, since openpyxl would round to 16, which a narrow scaler magnifies.
        cell.value, cell.data_type = repr(float(value)), "n"
        if value % 1 and abs(value) >= _LEAST_IN_DECIMALS:
            cell.number_format = _DECIMALS
    if font:
        cell.font = font
    return cell


def _row(sheet: Worksheet, row: int, values: Iterable[Any], start: int = 1) -> None:
    for column, value in enumerate(values, start):
        _put(sheet, row, column, value)


def _heading(sheet: Worksheet, row: int, labels: Iterable[str]) -> None:
    for column, label in enumerate(labels, 1):
        cell = _put(sheet, row, column, label, _BOLD)
        is_text = column == 1 or label in ("unit", "remark")
        cell.fill, cell.alignment = _HEADING, _TEXT if is_text else Alignment("right")


def _paragraph(sheet: Worksheet, row: int, text: str, font: Font | None = None) -> None:
    """Across `Predict`. A spreadsheet does not fit a row's height to merged cells."""
    size = font.size if font else 11
    _put(sheet, row, 1, text, font).alignment = Alignment("left", "top", wrap_text=True, indent=1)
    sheet.merge_cells(None, row, 1, row, len(_PREDICT_WIDTHS))
    lines = ceil(len(text) * size / 11 / sum(_PREDICT_WIDTHS))
    sheet.row_dimensions[row].height = 1.4 * size * lines


def _to_type(cell: Cell) -> None:
    cell.fill, cell.border = _TO_TYPE, Border(_EDGE, _EDGE, _EDGE, _EDGE)


def _widths(sheet: Worksheet, first: int, labels: Iterable[str]) -> None:
    widths = [first, *(max(len(label) + 2, _NUMBER_WIDTH) for label in labels)]
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width


def _set_page(sheet: Worksheet) -> None:
    """A sheet of up to 16 columns prints one page wide; a wider one repeats its names."""
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    if sheet.max_column <= 16:
        sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    else:
        sheet.print_title_cols = "A:A"
