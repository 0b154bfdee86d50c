"""Who sends in which slot, and at what power."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gfra import _native
from gfra._arrays import numeric_array
from gfra._errors import InputError
from gfra._figure import Figure, draw
from gfra._results import Result
from gfra._scenario import Path, Scenario, as_scenario
from gfra._watcher import Watcher

if TYPE_CHECKING:
    from gfra._figure import UsersAxes

_KEYS = ("slots", "slot_probabilities", "patterns", "copies", "powers", "power_offsets_db")
_POWER_KEYS = {"powers", "power_offsets_db"}


def _real_array(value: ArrayLike | None, name: str) -> NDArray[Any] | None:
    if value is None:
        return None
    array = numeric_array(value, f"gfra.Allocation: {name}")
    if array.dtype.kind == "c":
        raise InputError(f"gfra.Allocation: {name}: holds complex numbers; give real ones")
    return array.astype(np.int64 if name == "slots" and array.dtype.kind in "biu" else np.float64)


class Allocation:
    """Each device's slots and power. It is checked against a scenario when it is used.

    Give one of these, or none for a uniformly random slot:

    - `slots`: each device's one slot, from 0.
    - `slot_probabilities`: a row for each device, which sums to 1 over the slots.
    - `patterns`: a list for each device, of the slots that it sends a copy in.
    - `copies`: the number of copies that each packet sends in random slots, or a law such as `{2: 0.5, 3: 0.5}`.

    `powers` is linear, and `powers_dbm` may take its place: one for each device, or one for all. The collision
    receiver needs none. `power_offsets_db` is a law that each packet draws an offset from, such as
    `{0: 0.5, -6: 0.5}` or `{"uniform": [-7, 0]}`. The attributes of the same names are None if they were not given.
    `result` holds the figures of an allocation that `optimize` or `cleanup` returned, as it was then.
    """

    def __init__(
        self,
        *,
        slots: ArrayLike | None = None,
        slot_probabilities: ArrayLike | None = None,
        patterns: Iterable[Iterable[int]] | None = None,
        copies: int | Mapping[int, float] | None = None,
        powers: ArrayLike | None = None,
        powers_dbm: ArrayLike | None = None,
        power_offsets_db: Mapping[float, float] | Mapping[str, Any] | None = None,
    ) -> None:
        if powers is not None and powers_dbm is not None:
            raise InputError("gfra.Allocation: powers and powers_dbm are both given; keep one of them")
        decibels = _real_array(powers_dbm, "powers_dbm")
        uniform = isinstance(slot_probabilities, str) and slot_probabilities == "uniform"
        self.slots = _real_array(slots, "slots")
        self.slot_probabilities = None if uniform else _real_array(slot_probabilities, "slot_probabilities")
        self.patterns = None if patterns is None else [list(pattern) for pattern in patterns]
        self.copies = copies
        self.powers = _real_array(powers if decibels is None else 10 ** (decibels / 10), "powers")
        self.power_offsets_db = power_offsets_db
        self.result: Result | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from 1.1.0 has no offsets."""
        vars(self).update({"power_offsets_db": None, **state})

    @overload
    def plot(
        self,
        scenario: Scenario | Path,
        path: Path | None = None,
        *,
        title: str = "",
        ax: None = None,
    ) -> Figure: ...
    @overload
    def plot(
        self,
        scenario: Scenario | Path,
        path: Path | None = None,
        *,
        title: str = "",
        ax: "UsersAxes",
    ) -> "UsersAxes": ...
    def plot(
        self,
        scenario: Scenario | Path,
        path: Path | None = None,
        *,
        title: str = "",
        ax: "UsersAxes | None" = None,
    ) -> "Figure | UsersAxes":
        """Draws who is in which slot, at what received power. `path` may end in .svg, .pdf or .png.

        With `ax`, which is Matplotlib's axes, it draws there and returns them.
        """
        network = as_scenario(scenario)
        with Watcher() as watcher:
            chart = _native.allocation_chart(network._native, keys_of(self, network), title, path, watcher)
        return draw(chart, path, ax)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Allocation):
            return NotImplemented
        pairs = ((getattr(self, key), getattr(other, key)) for key in _KEYS)
        return all(np.array_equal(a, b) if np.ndarray in (type(a), type(b)) else a == b for a, b in pairs)

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            if isinstance(value, np.ndarray):
                return np.array2string(value, separator=", ", threshold=24, precision=4)
            return f"{repr(value[:8])[:-1]}, ...]" if isinstance(value, list) and len(value) > 8 else repr(value)

        given = (f"{key}={brief(getattr(self, key))}" for key in _KEYS if getattr(self, key) is not None)
        return f"gfra.Allocation({', '.join(given)})"


def keys_of(allocation: Allocation, scenario: Scenario) -> dict[str, Any]:
    """As its file would have them."""
    if not isinstance(allocation, Allocation):
        raise InputError(f"{type(allocation).__name__} is not a gfra.Allocation; make one, or use gfra.read_allocation")
    keys = {key: getattr(allocation, key) for key in _KEYS if getattr(allocation, key) is not None}
    rows = np.asarray(keys.get("slot_probabilities"))
    uniform = rows.shape == (scenario.devices, scenario.slots) and rows.min() == rows.max() == 1 / scenario.slots
    if uniform or set(keys) <= _POWER_KEYS:
        keys["slot_probabilities"] = "uniform"
    if "powers" in keys and np.ndim(keys["powers"]) == 0:
        keys["powers"] = np.full(scenario.devices, keys["powers"])
    return keys


def allocation_from(keys: dict[str, Any], scenario: Scenario, result: Result | None = None) -> Allocation:
    if "copies" in keys:
        keys["copies"] = {int(count): chance for count, chance in keys["copies"].items()}
    if "uniform" not in keys.get("power_offsets_db", ["uniform"]):
        keys["power_offsets_db"] = {float(offset): chance for offset, chance in keys["power_offsets_db"].items()}
    allocation = Allocation(**keys)
    if set(keys) <= _POWER_KEYS:  # Uniform rows, which this gives without their memory.
        allocation.slot_probabilities = np.broadcast_to(1 / scenario.slots, (scenario.devices, scenario.slots))
    allocation.result = result
    return allocation


def read_allocation(scenario: Scenario | Path, path: Path) -> Allocation:
    """Reads a JSON or CSV file, and checks it against the scenario."""
    network = as_scenario(scenario)
    with Watcher() as watcher:
        return allocation_from(_native.read_allocation(network._native, path, watcher), network)


def write_allocation(scenario: Scenario | Path, allocation: Allocation, path: Path) -> None:
    """Writes CSV if the name ends in .csv, and JSON otherwise. No digit is lost."""
    network = as_scenario(scenario)
    with Watcher() as watcher:
        _native.write_allocation(network._native, keys_of(allocation, network), path, watcher)
