import warnings

import openpyxl
import pytest

from ilnet.data import ReadOptions, read_measurements
from ilnet.errors import InputWarning


@pytest.fixture
def write(tmp_path):
    """Write text, bytes or {sheet: rows} to a file, and give its path."""

    def write_file(content, encoding="utf-8"):
        path = tmp_path / ("table.xlsx" if isinstance(content, dict) else "table.csv")
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for name, rows in content.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write_file


@pytest.fixture
def told():
    """A function that gives the warnings so far, one to a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield lambda: "\n".join(str(warning.message) for warning in caught)


@pytest.fixture
def read(write, told):
    """The rows [gas, liquid, T_K, P_MPa, x] that ilnet reads from a file with this content."""

    def read_rows(content, **options):
        path = content if hasattr(content, "exists") else write(content)
        return read_measurements(path, ReadOptions(**options)).iloc[:, :5].to_numpy().tolist()

    return read_rows
