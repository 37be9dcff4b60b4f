"""The reader's advice, which speaks of options, put as the overrides that a run takes instead."""

import re
import shlex

from ilnet.experiments.overrides import quoted

_COLUMN = re.compile(r"""--column ((?:'[^']*'|"'")+|HEADER=\w*)""")
_OPTION = re.compile(
    r"--(gas|solute|liquid|at|temperature-unit|pressure-unit|sheet|encoding|decimal|blanks)\b"
    r'(?: ("[^"]*"|point|comma|repeat|missing)(?!\w))?'
)


def as_overrides(message: str) -> str:
    """`message`, with each of the reader's options as its key under `data.`.

    >>> print(as_overrides("give --column 'T/K=T/°C', --pressure-unit or --decimal comma"))
    give "data.columns=['T/K=T/°C']", data.pressure_unit or data.decimal=comma
    """

    def column(match: re.Match[str]) -> str:
        return f'"data.columns=[{quoted(shlex.split(match[1])[0])}]"'

    def option(match: re.Match[str]) -> str:
        key = "gas" if match[1] == "solute" else match[1].replace("-", "_")
        return f"data.{key}" + (f"={match[2]}" if match[2] else "")

    return _OPTION.sub(option, _COLUMN.sub(column, message))
