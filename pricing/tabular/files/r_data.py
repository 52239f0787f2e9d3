"""R's .rds and .rda files."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import rdata
from rdata.parser import RData, RObject, RObjectType

from pricing.errors import InputError, suggestion
from pricing.tabular.files.byte_source import ByteSource
from pricing.tabular.files.typed import to_arrow, typed_table
from pricing.tabular.table import Table, Wanted, find_header

_DAYS = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_NEEDED_ATTRIBUTES = ("class", "levels", "tzone", "units")


def read_r_data(content: ByteSource, wanted: Wanted, name: str | None) -> Table:
    """Read an .rds data frame, or the one in an .rda file that is named or has the columns."""
    label, workspace = content.label, content.head.startswith(b"RD")
    with content.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            parsed = rdata.parser.parse_data(file.read(), extension=".rda" if workspace else ".rds")
            frames = dict(_data_frames(_Node(parsed, parsed.object), workspace, name or ""))
            headers = {key: frame.names() for key, frame in frames.items()}
            name = _choose(label, headers, wanted, name)
            columns = frames[name].elements()
            rows = next((len(cells) for x in columns if (cells := _column(x)) is not None), 0)
            return typed_table(label, headers[name], rows, wanted, lambda at: _column(columns[at]))
        except InputError:
            raise
        except Exception as error:  # The parser raises many kinds of error on a damaged file.
            raise InputError(
                f"{label}: cannot be read as R data ({error!r:.80}); save the data frame alone "
                "with saveRDS, or as CSV"
            ) from None


def _choose(label: str, headers: dict[str, list[str]], wanted: Wanted, name: str | None) -> str:
    if not headers:
        raise InputError(f"{label}: it holds no data frame")
    if name is None:
        scores = {key: find_header([header], wanted)[1] for key, header in headers.items()}
        name, *others = [key for key, score in scores.items() if score == max(scores.values())]
        if others:
            raise InputError(f"{label}: choose one of {', '.join(headers)} with data.sheet")
    if name not in headers:
        raise InputError(f"{label}: there is no data frame '{name}'. {suggestion(name, headers)}")
    return name


@dataclass(frozen=True)
class _Node:
    """An R object. Only what is used is converted, since the rest may be anything."""

    file: RData
    part: RObject

    def value(self) -> Any:
        bare = replace(self.part, attributes=None)
        data = RData(self.file.versions, self.file.extra, bare)
        return rdata.conversion.convert(data, {}, default_encoding="utf-8")

    def pairs(self) -> Iterator[tuple[str, "_Node"]]:
        entry = self.part
        while entry.value and entry.tag:
            yield str(_Node(self.file, entry.tag).value()), _Node(self.file, entry.value[0])
            entry = entry.value[1]

    def attributes(self, *names: str) -> dict[str, Any]:
        pairs = _Node(self.file, self.part.attributes).pairs() if self.part.attributes else ()
        return {name: node.value() for name, node in pairs if name in names}

    def names(self) -> list[str]:
        return [str(name) for name in self.attributes("names").get("names", [])]

    def elements(self) -> list["_Node"]:
        is_list = self.part.info.type is RObjectType.VEC
        return [_Node(self.file, part) for part in self.part.value] if is_list else []

    def is_data_frame(self) -> bool:
        return "data.frame" in self.attributes("class").get("class", [])


def _data_frames(whole: _Node, workspace: bool, lone_name: str) -> Iterator[tuple[str, _Node]]:
    if workspace:
        objects = list(whole.pairs())
    elif whole.is_data_frame():
        objects = [(lone_name, whole)]
    else:
        objects = list(zip(whole.names(), whole.elements(), strict=False))
    return ((name, node) for name, node in objects if node.is_data_frame())


def _column(node: _Node) -> pa.ChunkedArray | None:
    """None for a list or a matrix."""
    shape = node.attributes("dim").get("dim", [])
    if node.part.info.type not in _VECTORS or np.prod(shape[1:]) > 1:
        return None
    values, attributes = node.value(), node.attributes(*_NEEDED_ATTRIBUTES)
    classes = set(attributes.get("class", []))
    if "ordered" in classes:
        codes = np.ma.filled(values, 0).astype(np.int32) - 1
        parts = pa.array(codes, mask=codes < 0), to_arrow(list(attributes["levels"])).chunk(0)
        return pa.chunked_array([pa.DictionaryArray.from_arrays(*parts, ordered=True)])
    if "factor" in classes:
        return to_arrow([None, *attributes["levels"]]).take(np.ma.filled(values, 0))
    if "integer64" in classes:
        # Its bits are stored as if they were a float's.
        whole = np.ma.getdata(values).astype(np.float64).view(np.int64)
        return pa.chunked_array([pa.array(whole, mask=whole == np.iinfo(np.int64).min)])
    if "Date" in classes:
        days = np.floor(_numbers(values))
        return to_arrow(np.where(np.abs(days) < 3e6, days, np.nan)).cast("int32").cast("date32")
    if "POSIXct" in classes:
        return _local_days(values, attributes)
    if "difftime" in classes:
        return to_arrow(_numbers(values) * _DAYS[str(attributes["units"][0])])
    if np.ma.isMaskedArray(values):
        mask = np.ma.getmaskarray(values)
        values = np.ma.getdata(values)
        return pa.chunked_array(
            [pa.array(values.astype(values.dtype.newbyteorder("=")), mask=mask)]
        )
    return to_arrow(values.astype(values.dtype.newbyteorder("=")))


def _numbers(values: Any) -> np.ndarray:
    return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))


def _local_days(seconds: Any, attributes: Mapping[str, Any]) -> pa.ChunkedArray:
    """The date that R would print: in the column's time zone, or else in this machine's."""
    name = str(attributes.get("tzone", [""])[0])
    distinct, index = np.unique(_numbers(seconds), return_inverse=True)
    zone = ZoneInfo(name) if name else None
    return to_arrow([_local_day(x, zone) for x in distinct.tolist()]).take(index)


def _local_day(seconds: float, zone: ZoneInfo | None) -> date | None:
    if not np.isfinite(seconds):
        return None
    try:
        moment = _EPOCH + timedelta(seconds=seconds)
        return moment.astimezone(zone).date()
    except OverflowError:
        return date.max if seconds > 0 else date.min
    except OSError:  # Windows knows no local time before 1970.
        return moment.astimezone(datetime.now(UTC).astimezone().tzinfo).date()
