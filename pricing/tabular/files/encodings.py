"""Turning a text file's bytes into UTF-8."""

import pyarrow as pa

from pricing.errors import InputError
from pricing.notices import Notice
from pricing.text import marked_encoding

_SAMPLE_BYTES = 64 * 1024**2
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030"]


def to_utf8(label: str, content: bytes, given: str | None) -> tuple[bytes, list[Notice]]:
    """The content as UTF-8, with a warning when its code page had to be guessed."""
    encoding, notices = marked_encoding(content) or given, []
    if encoding is None:
        if content.isascii() or _is_utf8(content):
            return content, []
        _refuse_mixture(label, content)
        encoding = _guess_code_page(content)
        message = (
            f"{label} is not UTF-8 and was read as {encoding}. If accented letters look wrong, "
            "set data.encoding."
        )
        notices.append(Notice("guessed-encoding", message))
    try:
        return content.decode(encoding).lstrip("\ufeff").encode(), notices
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{label}, row {line}: not {encoding} text; set data.encoding") from None


def _is_utf8(content: bytes) -> bool:
    try:
        pa.array([content], pa.large_binary()).cast(pa.large_string())
    except pa.ArrowInvalid:
        return False
    return True


def _refuse_mixture(label: str, content: bytes) -> None:
    """Files that were pasted together would spell one level in two ways."""
    text = content[:_SAMPLE_BYTES].decode(errors="replace")
    broken, accented = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if accented > 2 * broken:
        try:
            content.decode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{label}, row {line}: not UTF-8, as other rows are. Save the file in one "
                "encoding, or set data.encoding"
            ) from None


def _guess_code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = (line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii())
    sample = b"\n".join(line for line, _ in zip(lines, range(2000), strict=False))
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
    best = matches.best()
    if best is None:
        return "cp1252"
    # A few accents fit many code pages; the commonest one wins unless it reads clearly worse.
    for match in matches:
        if "cp1252" in match.could_be_from_charset and match.chaos <= best.chaos + 0.1:
            return "cp1252"
    return best.encoding
