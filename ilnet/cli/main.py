"""The command group, and the one place where errors and warnings become lines of text."""

import errno
import gc
import importlib
import io
import os
import sys
import warnings
from contextlib import suppress
from typing import Any

import click

from ilnet import __version__, environment
from ilnet.cli.output import tell
from ilnet.errors import InputError, InputWarning

COMMANDS = (
    "predict", "sources", "screen", "properties", "absorb", "cycle", "export", "describe", "check",
    "learn", "train", "sweep", "evaluate", "weights", "conductivity", "sound", "data", "parts",
)  # fmt: skip
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # a full disk, a quota, a limit on size


class _Mistake(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Command `name` is the function `name` of the module `ilnet.cli.name`."""

    def main(self, *args: Any, **settings: Any) -> Any:
        """On Windows, Click would expand [bmim][Tf2N] as a pattern of file names, such as `in`."""
        if sys.platform == "win32":  # whose shells leave ~ to the program
            sys.argv[1:] = map(os.path.expanduser, sys.argv[1:])
        settings["windows_expand_args"] = False
        try:
            return super().main(*args, **settings)
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            _drop_unwritten_output()
            _Mistake(f"cannot write {error.filename or 'the output'}: {error.strerror}").show()
            sys.exit(_Mistake.exit_code)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(importlib.import_module(f"ilnet.cli.{cmd_name}"), cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        told: set[str] = set()

        def tell_once(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in told:
                told.add(str(message))
                tell(f"Warning: {message}")

        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = tell_once
            try:
                result = super().invoke(ctx)
                sys.stdout.flush()  # a full disk may show only now
                return result
            except InputError as error:
                raise _Mistake(str(error)) from None
            except click.exceptions.NoArgsIsHelpError:
                raise
            except click.UsageError as error:
                path = (error.ctx or ctx).command_path
                raise _Mistake(f"{error.format_message()}\nSee `{path} --help`.") from None


def _drop_unwritten_output() -> None:
    """Or Python would try it again at exit, and print that failure too."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            sys.stdout.close()


@click.group("ilnet", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
@click.option(
    "--species",
    type=click.Path(exists=True, dir_okay=False, resolve_path=True),
    help="A file of your own species and constants (or set ILNET_SPECIES).",
)
@click.pass_context
def main(context: click.Context, species: str | None) -> None:
    """Gas solubility, consistency tests and properties of ionic liquids."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe's encoding may lack a source's letters
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    gc.set_threshold(50_000)  # or each few imports set off a pass over all of torch's objects
    if species is not None:
        context.with_resource(environment.using({environment.SPECIES: species}))
