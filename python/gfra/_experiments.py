"""Methods side by side: on a few scenarios, or over a grid of them."""

from __future__ import annotations

import hashlib
import json
import os
import pathlib
import tempfile
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gfra import _native
from gfra._allocation import Allocation, keys_of
from gfra._arrays import with_arrays_as_files
from gfra._errors import InputError
from gfra._options import Options, checked
from gfra._scenario import Path, Scenario, as_scenario, scenarios
from gfra._table import Table, names_in
from gfra._watcher import Watcher

if TYPE_CHECKING:
    from typing_extensions import Unpack

Own = Allocation | Callable[[Scenario], Allocation]


def _by_draw(own: Own, scenario: Scenario, draws: int) -> list[dict[str, Any]]:
    if not callable(own):
        return [keys_of(own, scenario)]
    return [keys_of(own(scenario._redrawn(draw)), scenario) for draw in range(max(int(draws), 1))]


def compare(
    scenario: Scenario | Path | Sequence[Scenario | Path],
    methods: str | Sequence[str] | None = None,
    *,
    allocations: Mapping[str, Own | Path] | None = None,
    draws: int = 1,
    reference: str | None = None,
    per_device: bool = False,
    **options: Unpack[Options],
) -> Table:
    """Runs methods on the same channels and the same frames, in one scenario or in each of a list.

    With no `methods`, it runs all that apply. `allocations` adds your own, by name. Each is an `Allocation`, a file,
    or a function that makes an allocation from a scenario, which is called for each of the channel `draws`. The
    `gain` column is the difference in the objective from the `reference`, which is aloha by default. With `per_device`,
    the table's `devices` is a second one, of each device's success. `evaluate` describes the other options.
    """
    networks = [
        as_scenario(one) for one in ([scenario] if isinstance(scenario, Scenario | str | os.PathLike) else scenario)
    ]
    keys = checked(
        "compare", options, methods=names_in(methods), draws=draws, reference=reference, per_device=per_device
    )
    given = [
        {
            name: own if isinstance(own, str | os.PathLike) else _by_draw(own, network, draws)
            for name, own in (allocations or {}).items()
        }
        for network in networks
    ]
    with Watcher(options.get("progress")) as watcher:
        columns, text, devices, delays = _native.compare([each._native for each in networks], keys, given, watcher)
    table = Table(columns, text)
    table.devices = Table(devices) if per_device else None
    table.delays = Table(delays) if delays else None
    return table


def _file_pattern(name: str, own: Own) -> str:
    """The same in every run, since a sweep's folder knows its inputs by name."""
    return f"{hashlib.sha256(name.encode()).hexdigest()[:12]}-{{point}}{'-{draw}' if callable(own) else ''}.json"


def _write_allocations(plan: _native.Sweep, allocations: Mapping[str, Own], folder: str, watcher: Watcher) -> None:
    for point in range(plan.points() if allocations else 0):
        watcher.progress("making your allocations", point / plan.points())
        scenario = Scenario._of(plan.scenario(point, Watcher(False, warns=False)))
        for name, own in allocations.items():
            for draw, keys in enumerate(_by_draw(own, scenario, plan.draws())):
                path = pathlib.Path(folder, _file_pattern(name, own).format(point=plan.point_id(point), draw=draw))
                path.write_text(json.dumps(keys, default=lambda array: array.tolist()))


def sweep(
    file: Scenario | Path | None = None,
    output: Path | None = None,
    *,
    scenario: Scenario | Path | None = None,
    methods: str | Sequence[str] | None = None,
    grid: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    allocations: Mapping[str, Own | Path] | None = None,
    draws: int | None = None,
    shard: tuple[int, int] | None = None,
    solve: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> Table:
    """Runs every method at every point of a grid.

    Give a sweep's TOML `file`, or a `scenario` (which may also come first) with `methods` and a `grid`. Keywords
    override the file's keys. `grid` maps dotted keys to lists, arrays, or ranges such as
    `{"from": 0, "to": 15, "step": 3}`, and `set` fixes other keys of the scenario. `allocations` is as for
    `compare`; a function is called for each point and draw.

    Work is saved in the folder `output` as it is done, and the same call carries on from there. Without one,
    nothing is kept. `shard=(i, n)` does only part i of n. With `solve`, which has the `vary`, `range` and
    target of `gfra.solve`, each row has a `value`. `evaluate` describes the other options.
    """
    if isinstance(file, Scenario) or file in scenarios():
        if scenario is not None:
            raise InputError("gfra.sweep: is given two scenarios; keep one of them")
        file, scenario = None, file
    if shard is not None and output is None:
        raise InputError("gfra.sweep: a shard is of use only with the others; give it an output folder")
    keys = checked("sweep", options, methods=names_in(methods) or None, draws=draws, shard=shard, solve=solve)
    machine: dict[str, Any] = {name: keys.pop(name) for name in ("backend", "threads", "shard") if name in keys}
    keys |= with_arrays_as_files(set or {}) | {f"grid.{key}": values for key, values in (grid or {}).items()}
    network = scenario._native if isinstance(scenario, Scenario) else None
    if scenario is not None and network is None:
        keys["scenario"] = scenario

    with Watcher(options.get("progress")) as watcher, tempfile.TemporaryDirectory() as scratch:
        files: dict[str, tuple[Path, str]] = {}
        in_memory: dict[str, Own] = {}
        for name, own in (allocations or {}).items():
            if isinstance(own, str | os.PathLike):
                files[name] = (own, "")
            else:
                files[name], in_memory[name] = (_file_pattern(name, own), scratch), own
        plan = _native.Sweep.read(file, network, keys, files)
        _write_allocations(plan, in_memory, scratch, watcher)
        columns, delays = plan.run(pathlib.Path(scratch, "sweep") if output is None else output, machine, watcher)
    table = Table(columns)
    table.delays = Table(delays) if delays else None
    return table
