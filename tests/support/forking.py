"""A command in a process of its own, forked from one that has loaded the libraries already."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_LOADED = ["pandas", "typer", "alembic.command", "pricing.library", "pricing.governance.running"]
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([*_LOADED, __name__])


def run_forked(arguments, stdin, cwd, env):
    with tempfile.TemporaryDirectory() as folder:
        streams = [Path(folder, name) for name in ("in", "out", "err")]
        streams[0].write_text(stdin)
        process = _FORKS.Process(target=_command, args=(arguments, streams, cwd, env))
        process.start()
        process.join(600)
        process.kill()
        printed = (path.read_text() for path in streams[1:])
        return subprocess.CompletedProcess(arguments, process.exitcode, *printed)


def _command(arguments, streams, folder, environment):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(streams):
        os.dup2(os.open(path, os.O_RDWR | os.O_CREAT), number)
    sys.stdin, sys.argv = os.fdopen(0, closefd=False), ["pricing", *arguments]
    from pricing.cli.main import main

    main()
