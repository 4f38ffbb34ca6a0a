"""Refresh the output that the manual shows: python tools/examples.py [PAGE...]

A `console` block in README.md or docs/ is a session that is run on the bundled samples, and a
test checks that it shows what is printed. It may hold three commands: `evtcli`, `cd`, and
`echo $?`, which must follow an `evtcli` that exits with a status other than 0. A line that holds
only "…" stands for omitted output. A session that needs other files or programs belongs in a
`shell-session` block, which is not run.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
from difflib import SequenceMatcher
from pathlib import Path
from unittest import mock

from evtcli.cli.main import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SESSION = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
OMISSION = "…"

# A command may continue after a backslash, and its output runs to the next prompt.
_STEP = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
# A message is one long line, which the manual wraps as a terminal would.
_MESSAGE_WIDTH = 100


def refreshed(session: str) -> str:
    """Run a session in a copy of the samples, and return it with the output that it gives now."""
    steps = _STEP.findall(session)
    next_commands = [command for command, _ in steps[1:]] + [""]
    text, status = "", 0
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in ("sample_data", "examples"):
            shutil.copytree(ROOT / name, name)
        for (command, shown), next_command in zip(steps, next_commands, strict=True):
            status, printed = _execute(shlex.split(command.replace("\\\n", "")), status)
            if status and next_command != "echo $?":
                raise ValueError(f"{command} exits with {status}: {printed[-3:]}")
            text += "\n".join([f"$ {command}", *excerpts(shown.splitlines(), printed), ""])
    return text


def excerpts(shown: list[str], printed: list[str]) -> list[str]:
    """Replace each run of shown lines between omissions by the printed lines most like it."""
    if OMISSION not in shown:
        return printed
    runs: list[list[str]] = [[]]
    for line in shown:
        if line == OMISSION:
            runs.append([])
        else:
            runs[-1].append(line)
    lines: list[str] = []
    end = 0
    for excerpt in filter(None, runs):
        start, new_end = _closest_span(excerpt, printed, end)
        lines += [OMISSION] * (start > end) + printed[start:new_end]
        end = new_end
    return lines + [OMISSION] * (end < len(printed))


def _closest_span(excerpt: list[str], printed: list[str], first: int) -> tuple[int, int]:
    """The start and end of the printed lines, from `first` on, that share most of its words."""
    starts = range(first, len(printed))
    for start in starts:
        if printed[start : start + len(excerpt)] == excerpt:
            return start, start + len(excerpt)
    words = " ".join(excerpt).split()

    def similarity(span: tuple[int, int]) -> float:
        candidate = " ".join(printed[slice(*span)]).split()
        return SequenceMatcher(None, candidate, words, autojunk=False).ratio()

    spans = [
        (start, end)
        for start in starts
        for end in range(start + 1, min(start + 2 * len(excerpt) + 1, len(printed)) + 1)
        if printed[start] and printed[end - 1]
    ]
    return max(spans, key=similarity, default=(first, first))


def _execute(words: list[str], last_status: int) -> tuple[int, list[str]]:
    """The exit status of one command, and the lines of its standard output and error."""
    match words:
        case ["cd", folder]:
            os.chdir(folder)
            return 0, []
        case ["echo", "$?"]:
            return 0, [str(last_status)]
        case ["evtcli", *arguments]:
            with (
                contextlib.redirect_stdout(io.StringIO()) as output,
                contextlib.redirect_stderr(output),
                # The user's own cache must not bear on an example.
                mock.patch.dict(os.environ, EVTCLI_CACHE_DIR=str(Path("cache").resolve())),
            ):
                status = run(arguments)
            lines = output.getvalue().splitlines()
            return status, [part for line in lines for part in _wrapped(line)]
    raise ValueError(f"a console block cannot run {shlex.join(words)}; use a shell-session block")


def _wrapped(line: str) -> list[str]:
    if not line.startswith("evtcli: "):
        return [line]
    return textwrap.wrap(line, _MESSAGE_WIDTH, break_long_words=False, break_on_hyphens=False)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        before = page.read_text()
        after = SESSION.sub(lambda session: refreshed(session[0]), before)
        if after != before:
            page.write_text(after)
            print(f"Refreshed {page.relative_to(ROOT)}")
