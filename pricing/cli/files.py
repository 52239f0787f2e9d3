"""Writing a file whole or not at all."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from pricing.errors import InputError


@contextmanager
def replacing(path: Path, *inputs: str | Path | None) -> Iterator[IO[bytes]]:
    """A file that takes the path's place once it is complete. It never replaces an input."""
    target = Path(os.path.realpath(path))
    partial = target.parent / f".pricing-{os.getpid()}.partial"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: not a regular file")
        for source in inputs:
            if source and target.exists() and Path(source).exists() and target.samefile(source):
                raise InputError(f"{path}: this is an input; choose another file to write")
        with partial.open("wb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            yield file
        _replace(partial, target)
    except OSError as error:
        held = isinstance(error, PermissionError) and sys.platform == "win32" and target.is_file()
        advice = "; if it is open in Excel or another program, close it" if held else ""
        reason = error.strerror or error
        raise InputError(f"{path}: cannot write the file: {reason}{advice}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _replace(partial: Path, target: Path) -> None:
    """Windows moves no file that is open, and a virus scanner opens each new one for a moment."""
    for pause in (0.1, 0.3, 1.0) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(pause)
    partial.replace(target)
