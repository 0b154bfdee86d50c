"""Arrays among a scenario's keys. They go to the native reader in NumPy's binary form, as if from a .npy file."""

import datetime
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gfra import _native
from gfra._data_frame import as_log_file, is_data_frame, spelt
from gfra._errors import InputError

_LOG = "activity.log"
_ARRAY_KEYS = frozenset(_native.file_keys()) - {_LOG}
_COEFFICIENTS = "channel.coefficients"


def numeric_array(value: Any, name: str) -> NDArray[Any]:
    """Any array, sequence, series or tensor of numbers, as an array of its own type."""
    if np.ma.is_masked(value):
        raise InputError(f"{name}: some values are masked; fill them in, or remove their devices")
    if hasattr(value, "detach"):  # A PyTorch tensor, which may have a gradient or be on a GPU.
        value = value.detach().cpu().resolve_conj()
    try:
        array: NDArray[Any] = np.asarray(value)
        if array.dtype == object:
            array = np.array(array.tolist())
    except ValueError as error:
        raise InputError(f"{name}: its rows differ in length; give each the same number of values") from error
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name}: holds values of the type {array.dtype}; give numbers")
    return array


def _as_file(key: str, value: Any) -> dict[str, Any]:
    array = numeric_array(value, key)
    # Real coefficients are complex ones, unless a third axis holds their two parts.
    if array.dtype.kind == "c" or (key == _COEFFICIENTS and array.ndim < 3):
        array = np.ascontiguousarray(array, np.complex128)
    else:
        array = np.ascontiguousarray(array, None if array.itemsize == 1 else np.float64)
    stored = io.BytesIO()
    np.save(stored, array)
    square = key == _COEFFICIENTS and array.ndim > 1 and array.shape[0] == array.shape[1]
    return {"file": stored.getvalue()} | ({"axes": ["device", "antenna", "part"][: array.ndim]} if square else {})


def _is_array(key: str, value: Any) -> bool:
    if key == _COEFFICIENTS and isinstance(value, list | tuple):
        return True
    return key in _ARRAY_KEYS and hasattr(value, "__array__") and getattr(value, "ndim", 1) > 0


def _with_bytes_spelt(value: Any) -> Any:
    if isinstance(value, list | tuple | set):
        return [_with_bytes_spelt(each) for each in value]
    return spelt(value) if isinstance(value, bytes) else value


def with_arrays_as_files(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The same keys, nested or dotted, less those that are None."""
    result: dict[str, Any] = {}
    for name, value in keys.items():
        key = f"{prefix}{name}"
        if key == _LOG and is_data_frame(value):
            result[name] = as_log_file(value, keys if prefix else None)
        elif key == _LOG and isinstance(value, list | tuple) and any(map(is_data_frame, value)):
            raise InputError(f"{key}: a list cannot hold data frames; join them with pandas.concat")
        elif _is_array(key, value):
            result[name] = _as_file(key, value)
        elif key == "activity.frame_seconds" and isinstance(value, datetime.timedelta | np.timedelta64):
            result[name] = (
                value.total_seconds() if isinstance(value, datetime.timedelta) else value / np.timedelta64(1, "s")
            )
        elif key.startswith("activity.where.") and not isinstance(value, Mapping) and value is not None:
            result[name] = _with_bytes_spelt(value)
        elif isinstance(value, Mapping):
            result[name] = with_arrays_as_files(value, f"{key}.")
        elif value is not None:
            result[name] = value
    return result
