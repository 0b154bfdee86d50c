"""A network, checked and with its channel drawn."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gfra._arrays import with_arrays_as_files
from gfra._native import Scenario as NativeScenario
from gfra._native import built_ins
from gfra._watcher import Watcher

Path = str | os.PathLike[str]


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


class Scenario:
    """A network: its devices' activity, its channel, its slots and its receiver. It never changes.

    Keywords are the keys of a scenario file, with a dictionary for each of its tables:

        gfra.Scenario(slots=3, antennas=2, sinr_threshold_db=6, noise_power=0.25, max_power=6,
                      activity={"probabilities": p}, channel={"model": "fixed", "coefficients": h})

    Wherever a file could hold an array, so can a NumPy array of any numeric type and layout. It is copied.
    `coefficients` has the shape (devices, antennas). An array of `frames` has a row of zeros and ones for each.

    Its attributes are `name`, `devices`, `slots`, `antennas`, `mean_active` (packets in a frame), and
    `sinr_threshold`, `noise_power` and `max_power`, which are linear even if they were given in decibels.
    """

    name: str
    devices: int
    slots: int
    antennas: int
    mean_active: float
    sinr_threshold: float
    noise_power: float
    max_power: float
    _has_powers: bool
    _draw: int
    _native: NativeScenario

    def __init__(self, **keys: Any) -> None:
        with Watcher() as watcher:
            self._hold(NativeScenario.of_keys(with_arrays_as_files(keys), watcher))

    @classmethod
    def load(cls, name: Path, set: Mapping[str, Any] | None = None) -> "Scenario":
        """Reads a TOML file or a built-in. `set` overrides keys, as in `set={"channel.seed": 7}`."""
        with Watcher() as watcher:
            return cls._of(NativeScenario.open(name, with_arrays_as_files(set or {}), watcher))

    def replace(self, set: Mapping[str, Any] | None = None, **keys: Any) -> "Scenario":
        """The same with some keys changed: `replace(slots=4)`, or for dotted keys `replace({"channel.seed": 7})`."""
        with Watcher() as watcher:
            return self._of(self._native.with_keys(with_arrays_as_files({**(set or {}), **keys}), watcher))

    @cached_property
    def probabilities(self) -> NDArray[np.float64]:
        """By device: its chance of sending in a frame. For a log, that is over the part that methods learn from."""
        return _read_only(self._native.probabilities())

    @cached_property
    def min_powers(self) -> NDArray[np.float64]:
        """By device: the least power that a method may give it."""
        return _read_only(self._native.min_powers())

    @cached_property
    def mean_gains(self) -> NDArray[np.float64]:
        """By device: the mean power gain of its channel at one antenna."""
        return _read_only(self._native.mean_gains())

    @cached_property
    def coefficients(self) -> NDArray[np.complex128] | None:
        """The steady part of the channel, of the shape (devices, antennas). None if it has none."""
        values = self._native.coefficients()
        return _read_only(values.reshape(self.devices, -1)) if values.size and self._has_powers else None

    @cached_property
    def device_ids(self) -> list[str] | None:
        """By device: its id in the log or in a data file. None if devices have only their numbers."""
        return self._native.device_ids() or None

    def __repr__(self) -> str:
        size = f"{self.devices} devices, {self.slots} slots, {self.mean_active:.4g} packets a frame"
        return f"<gfra.Scenario {self.name!r}: {size}>"

    def __str__(self) -> str:
        """What `gfra describe` prints."""
        return self._native.description().rstrip()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Scenario never changes; use scenario.replace({name}=...)")

    def __getstate__(self) -> bytes:
        """Arrays and a data frame's columns are kept whole, and files by their paths."""
        return self._native.pickle()

    def __setstate__(self, state: bytes) -> None:
        self._hold(NativeScenario.unpickle(state, Watcher(False, warns=False)))

    def _hold(self, native: NativeScenario) -> None:
        facts = native.facts()
        vars(self).update(_native=native, _has_powers=facts.pop("has_powers"), _draw=facts.pop("draw"), **facts)

    @classmethod
    def _of(cls, native: NativeScenario) -> "Scenario":
        scenario = cls.__new__(cls)
        scenario._hold(native)
        return scenario

    def _redrawn(self, draws: int) -> "Scenario":
        if draws == 0 or not self._has_powers:
            return self
        return self._of(self._native.with_keys({"channel.draw": self._draw + draws}, Watcher(False, warns=False)))


def as_scenario(given: Scenario | Path) -> Scenario:
    return given if isinstance(given, Scenario) else Scenario.load(given)


def scenarios() -> dict[str, str]:
    """The names of the built-in scenarios, each with a line about it."""
    return built_ins()
