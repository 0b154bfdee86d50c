"""Scoring one allocation, finding one, its capacity, and its gradient."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gfra import _native
from gfra._allocation import Allocation, allocation_from, keys_of
from gfra._errors import InputError
from gfra._options import Options, checked
from gfra._results import Result, Solution, result_from, solution_from
from gfra._scenario import Path, Scenario, as_scenario
from gfra._watcher import Progress, Watcher

if TYPE_CHECKING:
    from typing_extensions import Unpack


def evaluate(
    scenario: Scenario | Path,
    allocation: Allocation | None = None,
    *,
    method: str | None = None,
    exact: bool = False,
    smoothed: bool = False,
    per_device: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Scores an allocation, or the one that a `method` makes. `scenario` may also be a file or a built-in's name.

    It simulates, unless `exact` asks it to enumerate. `smoothed` scores Algorithm 1's objective instead of the
    packets decoded, and `per_device` adds each device's success rate. The other functions share these options:

    - `frames`: how many to simulate, such as 1e9. Or stop when the normalised throughput is known to ±`precision`,
      or the packet loss to ±`relative_precision` of itself.
    - `sampling`: "plain", or "importance" for a rare loss.
    - `seed`: of the frames and of training. It is 1 by default, so a call always gives the same result.
    - `train_frames`, `effort`, `batch`, `step`, `sharpness`, `l1`: for the methods that learn.
    - `backend`: "auto", "cpu" or "cuda". `threads`: all the cores by default. Neither changes a result.
    - `progress`: True or False for a bar, which by default shows in terminals and notebooks. Or a function of a
      task's name and the share of it that is done.
    """
    if (allocation is None) == (method is None):
        raise InputError("gfra.evaluate needs one of an allocation and method=NAME")
    network = as_scenario(scenario)
    keys = checked("evaluate", options, method=method, exact=exact, per_device=per_device)
    given = {} if allocation is None else keys_of(allocation, network)
    with Watcher(options.get("progress")) as watcher:
        return result_from(_native.evaluate(network._native, keys, given, bool(smoothed), watcher))


def optimize(
    scenario: Scenario | Path,
    method: str = "search",
    *,
    start: Allocation | None = None,
    exact: bool = False,
    per_device: bool = False,
    **options: Unpack[Options],
) -> Allocation:
    """Finds an allocation, whose `result` holds its figures. `gfra optimize --help` lists the methods.

    `start` is an allocation to continue from. `evaluate` describes the other options.
    """
    network = as_scenario(scenario)
    keys = checked("optimize", options, method=method, exact=exact, per_device=per_device)
    with Watcher(options.get("progress")) as watcher:
        found, result = _native.optimize(
            network._native, keys, {} if start is None else keys_of(start, network), watcher
        )
    return allocation_from(found, network, result_from(result))


def cleanup(
    scenario: Scenario | Path,
    allocation: Allocation,
    *,
    tolerance: float | None = None,
    exact: bool = False,
    per_device: bool = False,
    **options: Unpack[Options],
) -> Allocation:
    """Lowers powers without losing a packet, or at the cost of at most `tolerance` of normalised throughput.

    Fading, power errors and any receiver but the paper's need a `tolerance`. `evaluate` describes the other options.
    """
    network = as_scenario(scenario)
    keys = checked("cleanup", options, tolerance=tolerance, exact=exact, per_device=per_device)
    with Watcher(options.get("progress")) as watcher:
        found, result = _native.cleanup(network._native, keys, keys_of(allocation, network), watcher)
    return allocation_from(found, network, result_from(result))


def solve(
    scenario: Scenario | Path,
    allocation: Allocation | None = None,
    *,
    method: str | None = None,
    vary: str,
    range: tuple[float, float],
    packet_loss: float | None = None,
    delay: float | None = None,
    age: float | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Finds the value of the key `vary`, within `range`, that meets a target `packet_loss`, `delay` or `age`.

    A `method` is run again at each value, and an allocation is kept for all. `relative_precision` is of the value,
    and is 0.02 by default. `evaluate` describes the other options.
    """
    if (allocation is None) == (method is None):
        raise InputError("gfra.solve needs one of an allocation and method=NAME")
    network = as_scenario(scenario)
    targets = {"packet_loss": packet_loss, "delay": delay, "age": age}
    keys = checked("solve", options, method=method, vary=vary, range=range, **targets)
    given = {} if allocation is None else keys_of(allocation, network)
    with Watcher(options.get("progress")) as watcher:
        return solution_from(_native.solve(network._native, keys, given, watcher))


class Gradient(NamedTuple):
    """The smoothed throughput in packets a frame, and its derivatives."""

    value: float
    by_slot: NDArray[np.float64]
    """By each slot probability, with the others held still. Its shape is (devices, slots)."""
    by_power: NDArray[np.float64]
    """By each linear power."""


def smoothed_gradient(
    scenario: Scenario | Path,
    allocation: Allocation,
    *,
    frames: float = 1000,
    first_frame: int = 0,
    sharpness: float = 10,
    seed: int = 1,
    backend: str = "auto",
    threads: int | None = None,
    progress: Progress = None,
) -> Gradient:
    """Algorithm 1's objective and its gradient, for an optimiser of your own. Go up it.

    Each decode is a sigmoid of `sharpness` times (SINR - threshold). The mean is over `frames` of the frames that
    methods learn from, starting at `first_frame`; move that on, or change the `seed`, to see new ones. A frame with
    few senders is averaged over every choice of slots, and in a crowded one the slots are sampled. Projecting a
    step back on to the rows' simplices and the powers' limits is the caller's part.
    """
    network = as_scenario(scenario)
    keys = checked(
        "smoothed_gradient",
        {},
        frames=frames,
        first_frame=first_frame,
        sharpness=sharpness,
        seed=seed,
        backend=backend,
        threads=threads,
    )
    with Watcher(progress) as watcher:
        return Gradient(*_native.smoothed_gradient(network._native, keys, keys_of(allocation, network), watcher))
