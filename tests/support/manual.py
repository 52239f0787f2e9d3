"""Following a page of the manual as a reader would, and checking the output that it shows.

A block with `title="NAME"` is a file to save, and one with `append="NAME"` is added to it. In a
`console` block, a line that begins with `$ ` is a command, and the lines under it are what it
prints, with `...` for what is left out.
"""

import os
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from unittest import mock

from typer.testing import CliRunner

from pricing.cli.main import app
from tests.support.team import today

ROOT = Path(__file__).parents[2]
# The pages treat this year as the next one, so the tests move their dates along with the clock.
_NEXT_YEAR = 2027
_BLOCK = re.compile(r'^```(\w+)(?: (title|append)="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
_MOMENT_OR_HASH = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?|\b[0-9a-f]{64}\b")
_NUMBER = re.compile(r"(?<![\w@.])(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+\.\d+)")
_VARIABLE = re.compile(r"\$([A-Z]+)\b")
_TOKEN = re.compile(r"(?<=Token, shown only now: )\S+")


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    found = [text for kind, _, _, text in _BLOCK.findall(page(name)) if kind == language]
    assert found
    return found


def shell(commands, script):
    """What a script prints, with its warnings."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        cwd=commands.folder,
        env=commands.environment | {"PATH": path},
    )
    assert done.returncode == 0, f"{script}\n{done.stdout}"
    return done.stdout


def follow(name, commands, tokens, check_output=True):
    """Do what the page says. `tokens` has the real token for each name that stands for one."""
    wrong = []
    for kind, action, file, text in _BLOCK.findall(_with_dates_moved(page(name))):
        if file:
            mode = "a" if action == "append" else "w"
            with (commands.folder / file).open(mode, encoding="utf-8") as saved:
                saved.write(text)
        elif kind == "console":
            for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                step = _VARIABLE.sub(lambda x: commands.environment.get(x[1], x[0]), step)
                command, _, shown = step.partition("\n")
                printed = _enter(command, shown, commands, tokens)
                if check_output and shown and not shows(shown, printed):
                    wrong.append(f"$ {command}\n{printed}")
    assert not wrong, f"{name} does not show what these print:\n" + "\n".join(wrong)


def shows(shown, printed):
    """Whether the lines shown are those printed, but for spacing, rounding, times and hashes."""
    wanted, lines = _lines(shown), _lines(printed)
    reached = {0}
    for want in wanted:
        if want == "...":
            reached = set(range(min(reached, default=len(lines) + 1), len(lines) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(lines) and _alike(want, lines[at])}
    return len(lines) in reached


def _enter(command, shown, commands, tokens):
    if command.startswith("export PRICING_TOKEN="):
        commands.set(token=tokens[command.partition("=")[2]])
        return ""
    if exported := re.fullmatch(r"export (\w+)=(\$\(.*\))", command):
        # As in a reader's shell, grep may stop reading before the command has printed all.
        script = f"set +o pipefail; x={exported[2]}; echo $x"
        commands.environment[exported[1]] = shell(commands, script).strip()
        return ""
    program, *arguments = shlex.split(command)
    printed = _pricing(arguments, commands) if program == "pricing" else shell(commands, command)
    for name, token in zip(_TOKEN.findall(shown), _TOKEN.findall(printed), strict=True):
        tokens[name], printed = token, printed.replace(token, name)
    return printed


def _pricing(arguments, commands):
    """In this process, since starting one would take longer than most commands do."""
    database = {"PRICING_DATABASE_URL": f"sqlite:///{commands.folder}/pricing.db"}
    with chdir(commands.folder), mock.patch.dict(os.environ, commands.environment | database, True):
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def _with_dates_moved(text):
    years = today().year + 1 - _NEXT_YEAR
    return re.sub(r"\d{4}(?=-\d\d-\d\d)", lambda year: str(int(year[0]) + years), text)


def _lines(text):
    plain = re.sub("─+", "─", _MOMENT_OR_HASH.sub("*", text))
    return [" ".join(line.split()) for line in plain.splitlines() if line.strip()]


def _alike(shown, printed):
    first, second = _NUMBER.split(shown), _NUMBER.split(printed)
    return first[::2] == second[::2] and all(map(_close, first[1::2], second[1::2]))


def _close(shown, printed):
    last_digit = 10 ** -len(shown.partition(".")[2])
    first, second = (float(each.replace(",", "")) for each in (shown, printed))
    return abs(first - second) <= max(1.5 * last_digit, 0.001 * first)
