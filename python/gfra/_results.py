"""The figures of one allocation."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Estimate:
    """A mean and its 95% interval. An exact figure has all three equal."""

    mean: float
    low: float
    high: float

    def __float__(self) -> float:
        return self.mean

    def __str__(self) -> str:
        return f"{self.mean:.6g}" + ("" if self.low == self.high else f" [{self.low:.6g}, {self.high:.6g}]")


@dataclass(frozen=True, eq=False)
class Estimates:
    """An estimate for each device or delay, as three arrays, which hold NaN for a device that never sends.

    Indexing it gives an `Estimate`, or None for such a device.
    """

    mean: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, device: int) -> Estimate | None:
        values = [float(column[device]) for column in (self.mean, self.low, self.high)]
        return None if np.isnan(values[0]) else Estimate(*values)

    def __iter__(self) -> Iterator[Estimate | None]:
        return (self[device] for device in range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimates) and list(self) == list(other)


@dataclass(frozen=True, repr=False)
class Result:
    """What an allocation delivers. The fields are those of `gfra evaluate --json`, and None where that has none.

    `throughput` is in packets a frame, and `normalized_throughput` is the share of the packets sent that is decoded.
    `frames`, `active` and `decoded` are counts, and are zero for an exact result. With retransmissions,
    `delay_distribution[d - 1]` is the share delivered within d frames, and `congested` has no counts.
    """

    throughput: Estimate
    normalized_throughput: Estimate
    packet_loss: Estimate
    slot_throughput: Estimate
    load_per_slot: float
    frames: int
    active: int
    decoded: int
    stopped_by: str
    seed: int
    backend: str
    average_power: Estimate | None = None
    average_power_dbm: Estimate | None = None
    with_power_error: Estimate | None = None
    device_success: Estimates | None = None
    upper_bound: float | None = None
    certified: bool | None = None
    holdout_frames: int | None = None
    control_variate_saving: float | None = None
    _text: str = field(default="", compare=False)
    sampling: str = "plain"
    equivalent_frames: float = 0
    weighted_throughput: Estimate | None = None
    worst_device: Estimate | None = None
    out_of_range: tuple[int, ...] | None = None
    delay: Estimate | None = None
    delay_distribution: Estimates | None = None
    sends_per_packet: Estimate | None = None
    age: Estimate | None = None
    settled: bool | None = None
    bistable: bool | None = None
    congested: "Result | None" = None

    def __repr__(self) -> str:
        return self._text.rstrip()


_NO_COUNTS = {"frames": 0, "active": 0, "decoded": 0}


def result_from(document: dict[str, Any]) -> Result:
    values = {item.name: document[item.name] for item in fields(Result) if item.name in document}
    if "congested" in values:
        shared = {name: values[name] for name in ("stopped_by", "seed", "backend")}
        text = f"<gfra.Result from full buffers: packet loss {Estimate(**values['congested']['packet_loss'])}>"
        values["congested"] = result_from(values["congested"] | shared | _NO_COUNTS | {"text": text})
    if "delay_distribution" in values:
        shares = values["delay_distribution"]
        columns = (np.array([share[end] for share in shares], dtype=float) for end in ("mean", "low", "high"))
        values["delay_distribution"] = Estimates(*columns)
    values |= {name: Estimate(**value) for name, value in values.items() if isinstance(value, dict)}
    if "device_success" in values:
        values["device_success"] = Estimates(*values["device_success"].T)
    if "out_of_range" in values:
        values["out_of_range"] = tuple(values["out_of_range"])
    return Result(**values, _text=document["text"])


@dataclass(frozen=True, repr=False)
class Solution:
    """Where a scheme meets a target. The fields are those of `gfra solve --json`.

    `sure_value` is the nearest value that was shown to meet the target, and `packet_loss` is the loss there. So is
    the `delay` or the `age`, if that was the target. `probes` has the target's figure at every value that was tried.
    `crossings` has every value at which the target is crossed, and `value` is the lowest of them.
    """

    value: Estimate
    sure_value: float
    packet_loss: Estimate
    probes: dict[float, Estimate]
    sampling: str
    frames: int
    _text: str = field(default="", compare=False)
    delay: Estimate | None = None
    age: Estimate | None = None
    bistable: bool | None = None
    crossings: tuple[Estimate, ...] = ()

    def __repr__(self) -> str:
        return self._text.rstrip()


def solution_from(document: dict[str, Any]) -> Solution:
    (target,) = (name for name in ("packet_loss", "delay", "age") if f"target_{name}" in document)
    return Solution(
        Estimate(**document["value"]),
        document["sure_value"],
        Estimate(**document["packet_loss"]),
        {probe["value"]: Estimate(**probe[target]) for probe in document["probes"]},
        document["sampling"],
        document["frames"],
        document["text"],
        Estimate(**document["delay"]) if "delay" in document else None,
        Estimate(**document["age"]) if "age" in document else None,
        document.get("bistable"),
        tuple(Estimate(each["mean"], each["low"], each["high"]) for each in document["crossings"]),
    )
