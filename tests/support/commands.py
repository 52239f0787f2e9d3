"""Running `pricing` as a user does."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import httpx

from tests.support.forking import run_forked
from tests.support.servers import eventually, free_port


class Commands:
    """Runs commands in a folder, and ends the processes that it started."""

    # Tests turn this on. Benchmarks must pay for the start of each command, as users do.
    may_fork = False

    def __init__(self, folder, **settings):
        self.folder, self.started = folder, []
        self.python = sys.executable
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("PRICING_")}
        self._inherited = dict(self.environment)
        self.set(**settings)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            if process.returncode is None:
                self.kill(process)

    def set(self, **settings):
        self.environment |= {f"PRICING_{name.upper()}": str(x) for name, x in settings.items()}

    def __call__(self, *arguments, code=0, stdin=None, patch=None, **settings):
        """Run to the end, and check the exit code and that there is no traceback."""
        place = self._place(settings)
        others = {k: v for k, v in place["env"].items() if not k.startswith("PRICING_")}
        if self.may_fork and (patch, self.python, others) == (
            None,
            sys.executable,
            self._inherited,
        ):
            done = run_forked([*map(str, arguments)], stdin or "", **place)
        else:
            done = subprocess.run(
                self._line(arguments, patch),
                input=stdin or "",
                capture_output=True,
                text=True,
                timeout=600,
                **place,
            )
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options).stdout)

    def start(self, *arguments, patch=None, **settings):
        """Start in a process group of its own. Its output goes to the file `log`."""
        log = self.folder / f"process-{len(self.started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                self._line(arguments, patch),
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **self._place(settings),
            )
        process.log = log
        self.started.append(process)
        return process

    def serve(self):
        """The web service's process, and a client of it."""
        port = free_port()
        process = self.start("serve", "--port", port)
        eventually(lambda: "Uvicorn running" in process.log.read_text(), "the web service")
        address = f"http://127.0.0.1:{port}"
        return process, httpx.Client(base_url=address, trust_env=False, timeout=120)

    @staticmethod
    def kill(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def _place(self, settings):
        extra = {f"PRICING_{name.upper()}": str(value) for name, value in settings.items()}
        return {"cwd": self.folder, "env": self.environment | extra}

    def _line(self, arguments, patch):
        """`patch` is Python code that runs first, to inject a fault."""
        start = (
            ["-c", f"{patch}\nfrom pricing.cli.main import main\nmain()"]
            if patch
            else ["-m", "pricing"]
        )
        return [self.python, *start, *map(str, arguments)]
