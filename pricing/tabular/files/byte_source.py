"""A file's bytes, unpacked as they are read, so that its size does not decide the memory."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from pricing.errors import InputError

PIECE_BYTES = 4 * 1024**2
ZIP = b"PK\x03\x04"

_COMPRESSIONS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2,
    rb"\xfd7zXZ": lzma,
}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MOST_WRAPPINGS = 3
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, lzma.LZMAError, zlib.error)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class ByteSource:
    """Bytes that can be read from their start as often as needed."""

    def __init__(self, label: str, opener: Opener, most_bytes: int, packed: bool = False) -> None:
        self.label, self._opener, self.most_bytes, self._packed = label, opener, most_bytes, packed

    @classmethod
    def of_bytes(cls, label: str, content: bytes, most_bytes: int) -> "ByteSource":
        """An upload's content."""
        found = cls(label, lambda: io.BytesIO(content), most_bytes)
        found.refuse_too_large(len(content))
        return found

    @classmethod
    def of_file(cls, path: Path, most_bytes: int) -> "ByteSource":
        """A file's content."""
        found = cls(path.name, lambda: path.open("rb"), most_bytes)
        try:
            found.refuse_too_large(path.stat().st_size)
            if path.is_file() or path.is_dir():
                path.open("rb").close()
                return found
        except OSError as error:
            raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
        # A pipe can be read only once.
        return cls.of_bytes(path.name, b"".join(found.pieces()), most_bytes)

    @contextmanager
    def _reading(self) -> Iterator[IO[bytes]]:
        try:
            with self._opener() as file:
                yield file
        except _DAMAGE as error:
            raise InputError(f"{self.label}: the file is damaged or locked: {error}") from None

    @cached_property
    def head(self) -> bytes:
        """Enough to tell the format."""
        with self._reading() as file:
            return file.read(1024)

    def pieces(self) -> Iterator[bytes]:
        """All of it, a few megabytes at a time."""
        size = 0
        with self._reading() as file:
            while piece := file.read(PIECE_BYTES):
                size += len(piece)
                self.refuse_too_large(size)
                yield piece

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """The content as a file, for a format that is not read from start to end."""
        if not self._packed:
            with self._reading() as file:
                yield file
            return
        # Measured first, so that what is past the limit is never held.
        size = sum(map(len, self.pieces()))
        with self._reading() as file:
            whole = io.BytesIO(file.read(size))
        yield whole

    def unpacked(self) -> "ByteSource":
        """What is inside any compression, or inside a zip that is no workbook."""
        content = self
        for _ in range(_MOST_WRAPPINGS):
            if (opener := content._inside()) is None:
                break
            content = ByteSource(self.label, opener, self.most_bytes, packed=True)
        return content

    def _inside(self) -> Opener | None:
        for mark, module in _COMPRESSIONS.items():
            if re.match(mark, self.head):
                return contextmanager(lambda: self._decompressed(module))  # noqa: B023
        if not self.head.startswith(ZIP):
            return None
        with self._archive() as archive:
            self.refuse_too_large(sum(member.file_size for member in archive.infolist()))
            members = archive.namelist()
        if _WORKBOOK_MEMBERS & set(members):
            return None
        names = [
            name
            for name in members
            if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
        ]
        if len(names) != 1:
            raise InputError(f"{self.label}: a zip must hold one file, not {len(names)}")
        return contextmanager(lambda: self._member(names[0]))

    def _decompressed(self, module: Any) -> Iterator[IO[bytes]]:
        with self._opener() as packed, module.open(packed) as file:
            yield file

    def _member(self, name: str) -> Iterator[IO[bytes]]:
        with self._archive() as archive, archive.open(name) as file:
            yield file

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        with self._reading() as file, zipfile.ZipFile(file) as archive:
            yield archive

    def refuse_too_large(self, size: int) -> None:
        """Enforce the limit on bytes."""
        if size > self.most_bytes:
            raise InputError(
                f"{self.label}: larger than {self.most_bytes:,} bytes, which is the limit"
            )
