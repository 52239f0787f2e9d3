"""R's .rds and .rda files."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import rdata

from pricing.errors import InputError, suggestion
from pricing.tabular.files.typed import read_frame
from pricing.tabular.table import Table, Wanted, find_header

_DAYS = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}


def read_r_data(label: str, content: bytes, wanted: Wanted, name: str | None) -> Table:
    """Read an .rds data frame, or the one in an .rda file that is named or has the columns."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frames = dict(_data_frames(content, name or ""))
    except Exception as error:  # The parser raises many kinds of error on a damaged file.
        raise InputError(
            f"{label}: cannot be read as R data ({error!r:.80}); save the data frame alone with "
            "saveRDS, or as CSV"
        ) from None
    if not frames:
        raise InputError(f"{label}: it holds no data frame")
    if name is None:
        scores = {
            key: find_header([list(frame.columns)], wanted)[1] for key, frame in frames.items()
        }
        name, *others = [key for key, score in scores.items() if score == max(scores.values())]
        if others:
            raise InputError(f"{label}: choose one of {', '.join(frames)} with data.sheet")
    if name not in frames:
        raise InputError(f"{label}: there is no data frame '{name}'. {suggestion(name, frames)}")
    return read_frame(label, frames[name], wanted)


def _data_frames(content: bytes, lone_name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    workspace = content.startswith(b"RD")
    parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        **dict.fromkeys(("factor", "ordered"), _factor),
        "data.frame": _data_frame,
        "Date": lambda days, _: pd.to_datetime(np.floor(_numbers(days)), unit="D").to_numpy(),
        "POSIXct": _local_days,
        "difftime": lambda spans, given: _numbers(spans) * _DAYS[str(given["units"][0])],
    }

    def convert(part: Any) -> Any:
        data = rdata.parser.RData(parsed.versions, parsed.extra, part)
        return rdata.conversion.convert(data, classes, default_encoding="utf-8")

    objects: dict[str, Any] = {}
    entry = parsed.object
    if not workspace:
        whole = convert(entry)
        objects = whole if isinstance(whole, dict) else {lone_name: whole}
    while workspace and entry.value:
        # A workspace can also hold functions and models, which need not be understood.
        with suppress(Exception):
            objects[convert(entry.tag)] = convert(entry.value[0])
        entry = entry.value[1]
    return ((str(key), value) for key, value in objects.items() if isinstance(value, pd.DataFrame))


def _numbers(values: Any) -> np.ndarray:
    return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))


def _factor(codes: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    levels = np.array([None, *attributes["levels"]], dtype=object)
    return np.asarray(levels[np.ma.filled(codes, 0)])


def _local_days(seconds: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    """The date that R would print: in the column's time zone, or else in this machine's."""
    name = str(attributes.get("tzone", [""])[0])
    zone = ZoneInfo(name) if name else None
    distinct, index = np.unique(_numbers(seconds), return_inverse=True)
    days = [None if x != x else datetime.fromtimestamp(x, zone).date() for x in distinct.tolist()]
    return np.array(days, dtype=object)[index]


def _data_frame(columns: Mapping[str, Any], _attributes: Any) -> pd.DataFrame:
    plain = {}
    for name, values in columns.items():
        cells = np.ma.getdata(values) if np.ma.isMaskedArray(values) else np.asarray(values)
        if cells.ndim == 1 or cells.shape[1:] == (1,):
            missing = np.ma.getmaskarray(values).ravel() if np.ma.isMaskedArray(values) else None
            cells = cells.ravel()
            plain[str(name)] = cells if missing is None else np.where(missing, None, cells)  # type: ignore[call-overload]
    return pd.DataFrame(plain)
