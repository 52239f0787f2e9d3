"""Writes .sas7bdat files, which no Python library does: 32-bit, little-endian, uncompressed."""

import struct
from typing import NamedTuple

_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_HEADER, _PAGE, _PAGE_HEADER = 1024, 4096, 24
_ENCODINGS = {"utf-8": 20, "cp1252": 62}


class Variable(NamedTuple):
    """A column of `width` bytes. Among numbers, "." and the letters are missing values."""

    name: str
    values: list
    width: int = 8
    format: str = ""
    is_text: bool = False

    def cell(self, row, encoding):
        value = self.values[row]
        if self.is_text:
            return value.encode(encoding).ljust(self.width)
        whole = (
            bytes(5) + bytes([~ord(value) & 0xFF, 0xFF, 0xFF])
            if isinstance(value, str)
            else struct.pack("<d", value)
        )
        return whole[-self.width :]


def sas7bdat(variables, encoding="utf-8"):
    rows = [
        b"".join(variable.cell(row, encoding) for variable in variables)
        for row in range(len(variables[0].values))
    ]
    each = (_PAGE - _PAGE_HEADER) // len(rows[0])
    pages = [_description(variables, len(rows), len(rows[0]))]
    for start in range(0, len(rows), each):
        part = rows[start : start + each]
        pages.append(struct.pack("<16xHH4x", 0x100, len(part)) + b"".join(part))
    header = bytearray(_MAGIC.ljust(_HEADER, b"\0"))
    header[32:40], header[70] = b'"\0\0""\1\0' + b"2", _ENCODINGS[encoding]
    header[84:164] = b"SAS FILE" + b"BOOK".ljust(64) + b"DATA    "
    header[196:208] = struct.pack("<3I", _HEADER, _PAGE, len(pages))
    header[216:232] = b"9.0401M7X64_10PR"
    return bytes(header) + b"".join(page.ljust(_PAGE, b"\0") for page in pages)


def _description(variables, rows, row_length):
    """The first page: pointers from its top, to subheaders that are stacked from its foot."""
    text = bytearray(28)

    def stored(words):
        place = struct.pack("<3H", 0, len(text), len(words))
        text.extend(words.encode() + bytes(-len(words) % 4))
        return place

    def listing(signature, entries):
        return struct.pack("<iH6x", signature, len(entries) + 8) + entries + bytes(8)

    names, layouts, offset = b"".join(stored(x.name) + bytes(2) for x in variables), b"", 0
    for variable in variables:
        layouts += struct.pack("<IIHBx", offset, variable.width, 0, 1 + variable.is_text)
        offset += variable.width
    formats = [struct.pack("<i30x6s12x", -1026, stored(x.format)) for x in variables]
    text[:2] = struct.pack("<H", len(text))
    sizes = struct.pack("<16xII8xI12xI", row_length, rows, len(variables), _PAGE)
    subheaders = [
        (b"\xf7" * 4 + sizes).ljust(480, b"\0"),
        b"\xf6" * 4 + struct.pack("<I4x", len(variables)),
        struct.pack("<i", -3) + text + bytes(8),
        listing(-1, names),
        listing(-4, layouts),
        *formats,
    ]
    top, foot = struct.pack("<16xHHH2x", 0, len(subheaders), len(subheaders)), b""
    for subheader in subheaders:
        foot = subheader + foot
        top += struct.pack("<II4x", _PAGE - len(foot), len(subheader))
    return top.ljust(_PAGE - len(foot), b"\0") + foot
