"""Running the examples of a Markdown page, in the current folder, and checking what they print.

A block's first line says what becomes of it:

    sh            each line is an `ilnet` command, which must succeed
    python        it runs, with the names that the page's earlier blocks defined
    csv name.csv  it is written to that file, whatever its language
    console       it is shown only: it needs measured data, the network, or minutes
    text          it is the standard output of the last command, or of the last `python` block
    stderr        it is the last command's standard error: its summary, warnings and progress
    terminal      it is both of the last command's streams, in the order that a terminal shows

Output is compared word by word, so a page may align and wrap it as it likes. A line of `...` stands
for any lines that are left out. Without one, the block is the whole output.

Numbers must be as printed, unless the page is run with `is_exact=False`, as the tutorials are. Then
they may differ by `TOLERANCE`, or by one in the last decimal place. Two whole numbers, such as
counts, must still be equal. A trained result needs a seed, and a fit that converges.
"""

import contextlib
import io
import re
import shlex
from decimal import Decimal
from pathlib import Path

BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LEFT_OUT = re.compile(r"^ *\.\.\. *$", re.MULTILINE)
# The digits of a name, a version or a DOI are no number.
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w/]|\.\d)")
# Another CPU rounds differently, and a fit magnifies that. A reader would not mind this much.
TOLERANCE = Decimal("0.02")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def examples(page):
    """The blocks that run, and the files that they read."""
    return [block for block in blocks(page) if block[1] or block[0] in ("python", "sh")]


def has_examples(page):
    return any(language in ("python", "sh") for language, *_ in blocks(page))


def run_examples(page, ilnet_cli, is_exact=True):
    namespace, printed = {"__name__": "__main__"}, {}
    for language, name, text in blocks(page):
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(text, page.name, "exec"), namespace)
            printed = {"text": output.getvalue()}
        elif language == "sh":
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "ilnet"
                done = ilnet_cli(*arguments)
                printed = {"text": done.stdout, "stderr": done.stderr, "terminal": done.output}
        elif language in ("text", "stderr", "terminal"):
            assert language in printed, f"{page.name}: no command gives this block:\n{text}"
            assert shows(text, printed[language], is_exact), (
                f"{page.name} shows:\n{text}\nbut the output is:\n{printed[language]}"
            )


def shows(block, output, is_exact=True):
    """Whether a page's block is this output, less any lines that it leaves out."""
    words = output.split()
    first, *others = (part.split() for part in LEFT_OUT.split(block))

    def is_at(start, part):
        found = words[start : start + len(part)]
        if is_exact or len(found) < len(part):
            return found == part
        return all(map(_is_nearly, part, found))

    ends = [len(first)] if is_at(0, first) else []
    for part in others:
        starts = range(ends[0], len(words) + 1) if ends else []
        ends = [start + len(part) for start in starts if is_at(start, part)]
    return len(words) in ends


def _is_nearly(shown, found):
    """Whether two words are the same but for small differences in their numbers."""
    shown, found = NUMBER.split(shown), NUMBER.split(found)  # text, number, text, ..., text
    return shown[::2] == found[::2] and all(map(_is_close, shown[1::2], found[1::2]))


def _is_close(shown, found):
    shown, found = Decimal(shown), Decimal(found)
    last_place = min(shown.as_tuple().exponent, found.as_tuple().exponent)
    if last_place == 0:
        return shown == found
    return abs(shown - found) <= max(TOLERANCE * abs(shown), Decimal(10) ** last_place)
