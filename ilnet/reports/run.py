"""The tables, figures and LaTeX document in the folder of one run or evaluation."""

from pathlib import Path

from ilnet.reports.paper import write_document
from ilnet.reports.paper.ledger import Ledger
from ilnet.reports.paper.run import write_exhibits


def write_paper(folder: Path) -> None:
    remove_paper(folder)  # first, so that an interruption leaves none of an earlier run's
    write_document(folder, write_exhibits(folder, folder), f"The run {folder.resolve().name}")


def remove_paper(folder: Path) -> None:
    """Remove what ilnet wrote of one. The user's own files stay."""
    if (ledger := Ledger(folder)).digests:
        ledger.keep_only(())
