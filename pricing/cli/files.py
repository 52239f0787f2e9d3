"""Writing a file whole or not at all."""

import os
import shutil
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
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
