"""Turning a text file's bytes into UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from pricing.errors import InputError
from pricing.notices import Notice
from pricing.tabular.files.byte_source import ByteSource
from pricing.text import marked_encoding

_SAMPLE_BYTES = 16 * 1024**2
_ALPHABETS = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"]
_EAST_ASIAN = ["cp932", "gb18030"]


def find_encoding(
    content: ByteSource, pieces: Iterable[bytes], given: str | None
) -> tuple[str | None, list[Notice]]:
    """The encoding, with a warning if it had to be guessed; None for plain UTF-8.

    It always reads all of `pieces`, which are the content's.
    """
    known = marked_encoding(content.head) or given
    decoder, sample, is_utf8 = codecs.getincrementaldecoder("utf-8")(), bytearray(), True
    for piece in pieces:
        if known or (piece.isascii() and not decoder.getstate()[0]):
            continue
        try:
            decoder.decode(piece)
        except UnicodeDecodeError:
            if is_utf8:
                del sample[_SAMPLE_BYTES // 2 :]
            is_utf8 = False
            decoder.reset()
        if len(sample) < _SAMPLE_BYTES:
            sample += piece
    if known or (is_utf8 and not decoder.getstate()[0]):
        return known, []
    _refuse_mixture(content, bytes(sample))
    encoding = _guess_code_page(bytes(sample))
    message = (
        f"{content.label} is not UTF-8 and was read as {encoding}. If accented letters look wrong, "
        "set data.encoding."
    )
    return encoding, [Notice("guessed-encoding", message)]


def as_utf8(
    label: str, pieces: Iterable[bytes], encoding: str | None, problem: str = ""
) -> Iterator[bytes]:
    """The pieces in UTF-8, without a byte-order mark."""
    if encoding is None:
        yield from pieces
        return
    decoder, line, begun = codecs.getincrementaldecoder(encoding)(), 1, False
    for piece in chain(pieces, [b""]):
        try:
            text = decoder.decode(piece, final=not piece)
            yield (text if begun else text.lstrip("\ufeff")).encode()
        except UnicodeError as error:
            line += piece.count(b"\n", 0, getattr(error, "start", 0))
            problem = problem or f"not {encoding} text; set data.encoding"
            raise InputError(f"{label}, row {line}: {problem}") from None
        line, begun = line + text.count("\n"), True


def _refuse_mixture(content: ByteSource, sample: bytes) -> None:
    """Files that were pasted together would spell one level in two ways."""
    text = sample.decode(errors="replace")
    broken, accented = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if accented > 2 * broken:
        problem = (
            "not UTF-8, as other rows are. Save the file in one encoding, or set data.encoding"
        )
        for _ in as_utf8(content.label, content.pieces(), "utf-8", problem):
            pass


def _guess_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(line for line, _ in zip(lines, range(2000), strict=False))
    # An accent and the plain letter after it also spell a rare Chinese character.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    are_accents = sum(len(run) == 1 and run >= b"\xc0" for run in runs) > len(runs) / 2
    pages = _ALPHABETS if are_accents else _ALPHABETS + _EAST_ASIAN
    matches = from_bytes(sample, cp_isolation=pages, threshold=1.0)
    best = matches.best()
    if best is None:
        return "cp1252"
    # A few accents fit many code pages; the commonest one wins unless it reads clearly worse.
    for match in matches:
        if "cp1252" in match.could_be_from_charset and match.chaos <= best.chaos + 0.1:
            return "cp1252"
    return best.encoding
