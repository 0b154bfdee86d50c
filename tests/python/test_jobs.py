"""The jobs give what the command line gives, and what can be worked out by hand."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import gfra

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on exact powers")


def test_evaluate_gives_the_commands_integers(command):
    scenario = gfra.Scenario.load("paper-4-fading", set={"power_error_db": 1})
    ours = gfra.evaluate(scenario, method="aloha", frames=1e5, seed=2**63 + 5, per_device=True, threads=1)
    theirs = command(
        f"evaluate paper-4-fading --set power_error_db=1 --method aloha --frames 1e5 --seed {2**63 + 5} --per-device"
    )
    assert (ours.frames, ours.active, ours.decoded) == (theirs["frames"], theirs["active"], theirs["decoded"])
    assert vars(ours.packet_loss) == theirs["packet_loss"]
    assert [vars(device) for device in ours.device_success] == theirs["device_success"]


def test_two_devices_that_lose_every_collision():
    scenario = gfra.Scenario(slots=2, activity={"probabilities": [0.5, 0.25, 0]}, receiver={"model": "collision"})
    success = gfra.evaluate(scenario, gfra.Allocation(), exact=True, per_device=True).device_success
    assert success.mean[:2].tolist() == [0.875, 0.75]
    assert success[2] is None


@pytest.mark.parametrize("method", ["aloha", "adagrad", "search", "optimum"])
def test_optimize_and_cleanup_give_the_commands_allocations(command, method):
    theirs = command(f"optimize paper-4-hard --method {method} --train-frames 3000 -o a.json")
    ours = gfra.optimize("paper-4-hard", method=method, train_frames=3000)
    assert ours == gfra.read_allocation("paper-4-hard", "a.json")
    assert vars(ours.result.with_power_error) == theirs["with_power_error"]
    assert ours.result.certified == theirs.get("certified")
    assert (
        gfra.evaluate("paper-4-hard", ours, frames=999).decoded
        == command("evaluate paper-4-hard --allocation a.json --frames 999")["decoded"]
    )
    command("cleanup paper-4-hard --allocation a.json -o b.json")
    assert gfra.cleanup("paper-4-hard", ours) == gfra.read_allocation("paper-4-hard", "b.json")


def round_robin(scenario):
    return gfra.Allocation(slots=np.arange(scenario.devices) % scenario.slots, powers=scenario.min_powers)


def test_compare_writes_the_commands_table(command):
    scenario = gfra.Scenario.load("paper-4-fading")
    gfra.write_allocation(scenario, round_robin(scenario), "mine.json")
    command("compare paper-4-fading --methods aloha,greedy --allocation mine=mine.json --frames 5000 --csv theirs.csv")
    for mine in (round_robin(scenario), round_robin, Path("mine.json")):
        table = gfra.compare(scenario, methods=["aloha", "greedy"], allocations={"mine": mine}, frames=5000)
        table.to_csv("ours.csv")
        assert Path("ours.csv").read_text() == Path("theirs.csv").read_text()
    pd.testing.assert_frame_equal(table.to_pandas(), pd.read_csv("theirs.csv"))
    assert gfra.Table.read("theirs.csv") == table


def test_a_function_is_asked_for_each_draw_as_a_method_is():
    allocations = {"again": lambda scenario: gfra.optimize(scenario, "greedy")}
    compared = gfra.compare("paper-4-hard", "greedy", allocations=allocations, draws=3)
    swept = gfra.sweep("paper-4-hard", methods="greedy", allocations=allocations, draws=3, grid={"slots": [2, 3]})
    assert compared["throughput"].tolist() == swept["throughput"][2:].tolist() == [compared[0]["throughput"]] * 2
    assert swept["throughput"][0] == swept["throughput"][1] < swept["throughput"][2]
    with pytest.warns(gfra.GfraWarning, match="each draw has another channel"):
        gfra.compare("paper-4-hard", "greedy", allocations={"one": gfra.Allocation(powers=6)}, draws=3)


def test_a_sweep_from_a_file_or_from_keywords(command):
    Path("s.toml").write_text('scenario = "paper-4-fading"\nmethods = ["aloha"]\nframes = 2000\ngrid.slots = [2, 3, 4]')
    command("sweep s.toml -o theirs --set antennas=3")
    expected = gfra.Table.read("theirs/results.csv")
    assert gfra.sweep("s.toml", "ours", set={"antennas": 3}) == expected
    assert Path("ours/results.csv").read_text() == Path("theirs/results.csv").read_text()
    for slots in (np.arange(2, 5), range(2, 5), {"from": 2, "to": 4, "step": 1}):
        assert (
            gfra.sweep(
                scenario="paper-4-fading", methods=["aloha"], grid={"slots": slots}, set={"antennas": 3}, frames=2e3
            )
            == expected
        )


def test_a_sweep_of_arrays_resumes_and_knows_them(command):
    def run(p):
        scenario = gfra.Scenario(
            slots=2,
            antennas=1,
            sinr_threshold=2,
            noise_power=0.1,
            max_power=6,
            activity={"probabilities": p},
            channel={"model": "fading"},
        )
        grid = {"sinr_threshold_db": [0, 3]}
        return gfra.sweep(scenario, "out", methods="aloha", grid=grid, allocations={"mine": round_robin}, frames=1000)

    first = run(np.full(4, 0.5))
    timings = Path("out/timings.csv").read_text()
    assert run(np.full(4, 0.5)) == first and Path("out/timings.csv").read_text() == timings
    assert command(f"describe {next(Path('out').glob('points/*/scenario.toml'))}")["probabilities"] == [0.5] * 4
    with pytest.raises(gfra.InputError, match="different sweep"):
        run(np.full(4, 0.6))


def test_figures_are_written_and_shown():
    table = gfra.compare(["paper-1", "paper-2"], "aloha", allocations={"<b>&#x": gfra.Allocation(powers=6)})
    assert "<b>" not in table._repr_html_()
    figures = table.plot("f.png", title="<b>&#x"), gfra.optimize("paper-1", "greedy").plot("paper-1", title="<b>&#x")
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    for figure in figures:
        assert "<b>&#x" in [text.strip() for text in ElementTree.fromstring(figure._repr_svg_()).itertext()]


def test_the_gradient_is_the_slope_of_the_value():
    scenario = gfra.Scenario.load("paper-4-hard")
    random = np.random.default_rng(1)
    rows, powers = random.dirichlet(np.full(3, 5), 8), random.uniform(4, 5.9, 8)

    def at(rows, powers, frames=500):
        return gfra.smoothed_gradient(
            scenario, gfra.Allocation(slot_probabilities=rows, powers=powers), frames=frames, sharpness=2
        )

    value, by_slot, by_power = at(rows, powers)
    along_rows, along_powers = random.normal(size=(8, 3)) * 1e-3, random.normal(size=8) * 1e-3
    along_rows -= along_rows.mean(axis=1, keepdims=True)
    assert (at(rows + along_rows, powers).value - value) == pytest.approx(np.sum(by_slot * along_rows), rel=0.02)
    assert (at(rows, powers + along_powers).value - value) == pytest.approx(by_power @ along_powers, rel=0.02)
    exact = gfra.evaluate(
        scenario, gfra.Allocation(slot_probabilities=rows, powers=powers), exact=True, smoothed=True, sharpness=2
    )
    assert at(rows, powers, 50_000).value == pytest.approx(exact.throughput.mean, abs=0.01)


def test_the_gradient_of_crowded_frames_is_the_slope_too():
    scenario = gfra.Scenario.load("medium", set={"channel.model": "fading", "min_power": 1})

    def at(power):
        return gfra.smoothed_gradient(scenario, gfra.Allocation(powers=power), frames=12_000, sharpness=1)

    assert (at(3.01).value - at(2.99).value) / 0.02 == pytest.approx(at(3).by_power.sum(), rel=0.01)
