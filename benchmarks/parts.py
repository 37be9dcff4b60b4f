"""The command line of a benchmark that has several parts, each a function of the seed."""

import argparse
import warnings
from collections.abc import Callable

import ilnet


def run_parts(description: str | None, *functions: Callable[[int], None]) -> None:
    warnings.simplefilter("ignore", ilnet.InputWarning)
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](arguments.seed)
