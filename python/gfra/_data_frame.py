"""A pandas data frame as a log. It goes to the native reader as columns: see host/logs/data_frame_rows.cpp."""

import json
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gfra import _native

if TYPE_CHECKING:
    import pandas

_MARK = b"\x93gfra columns 1\n"
_MISSING = np.iinfo(np.int64).min

_Encoded = tuple[dict[str, Any], NDArray[Any]]


def is_data_frame(value: object) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def spelt(value: bytes) -> str:
    """As text if that is what it holds, and otherwise as a hardware address is written."""
    try:
        text = value.decode()
    except UnicodeDecodeError:
        return value.hex()
    return text if text.isprintable() else value.hex()


def _as_text(column: "pandas.Series[Any]") -> _Encoded:
    """Each different value is spelt once, as `to_csv` would spell it."""
    import pandas

    try:
        codes, values = column.factorize()
    except (TypeError, NotImplementedError):  # It holds lists or dictionaries.
        codes, values = pandas.Series(column.tolist(), dtype=object).map(str, na_action="ignore").factorize()
    if any(isinstance(value, bytes) for value in values):
        labels = [spelt(value) if isinstance(value, bytes) else str(value) for value in values]
    else:
        labels = [str(value) for value in values.astype(str)]
    return {"kind": "text", "labels": labels}, codes.astype("<i4")


def _encode(column: "pandas.Series[Any]") -> _Encoded:
    import pandas

    if isinstance(column.dtype, pandas.CategoricalDtype) and column.dtype.categories.dtype.kind in "mM":
        column = column.astype(column.dtype.categories.dtype)
    if column.dtype == object and pandas.api.types.infer_dtype(column) in ("timedelta64", "timedelta"):
        column = pandas.Series(pandas.to_timedelta(column))
    kind = column.dtype.kind
    if kind == "M":
        dates = pandas.DatetimeIndex(column)
        in_utc = dates if dates.tz is None else dates.tz_convert(None)
        return {"kind": "date" if dates.tz is None else "date with zone"}, in_utc.to_numpy().astype("<M8[us]")
    if kind == "m":
        return {"kind": "duration"}, pandas.TimedeltaIndex(column).to_numpy().astype("<m8[us]")
    if kind == "i" or (kind == "u" and not (column > -(_MISSING + 1)).any()):
        whole = column.astype("Int64").to_numpy("<i8", na_value=_MISSING)
        return {"kind": "integer"}, whole
    if kind == "f" and getattr(column.dtype, "itemsize", 0) == 8:
        return {"kind": "real"}, column.to_numpy("<f8", na_value=np.nan)
    return _as_text(column)


def _columns_of(frame: "pandas.DataFrame") -> list[tuple[str, "pandas.Series[Any]"]]:
    """The frame's own, and then the levels of its index. An index of times is `time` too, if no column is."""
    import pandas

    columns = [(str(name), frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
    for level, label in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        for name in ([] if label is None else [str(label)]) + (["time"] if values.dtype.kind in "mM" else []):
            if all(_native.column_key(name) != _native.column_key(taken) for taken, _ in columns):
                columns.append((name, pandas.Series(values)))
    return columns


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _paths_in(where: Any, prefix: str = "") -> list[str]:
    if not isinstance(where, Mapping):
        return [prefix[:-1]] if prefix else []
    return [path for name, value in where.items() for path in _paths_in(value, f"{prefix}{name}.")]


def _is_among(name: str, place: int, wanted: list[Any]) -> bool:
    """Each of those is a name or a position."""
    key = _native.column_key(name)
    return any(each is not None and _native.column_key(str(each)) in (key, str(place)) for each in wanted)


def as_log_file(frame: "pandas.DataFrame", activity: Mapping[str, Any] | None) -> dict[str, Any]:
    """Keeps the columns that the `activity` table names, or all of them if its other keys are not at hand."""
    keys = {name: value for name, value in (activity or {}).items() if value is not None}
    times = _listed(keys.get("time_column", "time"))
    wanted = [*times, *_listed(keys.get("device_column", "device")), keys.get("level_column")]
    wanted += [keys.get("counter_column"), *_paths_in(keys.get("where"))]
    headers, arrays = [], []
    for place, (name, column) in enumerate(_columns_of(frame)):
        if activity is not None and not _is_among(name, place, wanted) and not _native.is_counter_name(name):
            headers.append({"name": name, "kind": "left out"})
            continue
        # A date and a clock in two columns are joined as they are in a file.
        is_part_of_time = len(times) > 1 and _is_among(name, place, times)
        header, values = _as_text(column) if is_part_of_time else _encode(column)
        headers.append({"name": name, **header})
        arrays.append(values.tobytes())
    return {"file": b"".join([_MARK, json.dumps({"rows": len(frame), "columns": headers}).encode(), b"\n", *arrays])}
