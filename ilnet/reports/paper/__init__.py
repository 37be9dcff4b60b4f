"""What a paper prints: tables as CSV and LaTeX, vector figures, and a document of them all."""

from ilnet.reports.paper.document import DOCUMENT, write_document
from ilnet.reports.paper.exhibits import Exhibits, Plot
from ilnet.reports.paper.tables import Column, Table, Tex

__all__ = ["DOCUMENT", "Column", "Exhibits", "Plot", "Table", "Tex", "write_document"]
