"""Codes, random powers, rare losses, capacity and objectives, from Python."""

import math
import pickle

import numpy as np
import pytest

import gfra

RADIO = {"slots": 1, "noise_power": 1, "max_power": 10, "channel": {"model": "awgn"}}


def test_a_curve_in_an_array_and_a_law_of_offsets(tmp_path):
    decibels = np.arange(-2, 12, 0.25)
    curve = np.stack([decibels, np.exp(-(decibels + 2))], axis=1)
    scenario = gfra.Scenario(**RADIO, activity={"probabilities": [1]}, code={"error_curve": curve})
    mine = gfra.Allocation(powers=10, power_offsets_db={0: 0.5, -2.5: 0.5})
    loss = gfra.evaluate(scenario, mine, exact=True).packet_loss.mean
    assert loss == pytest.approx((math.exp(-12) + math.exp(-9.5)) / 2)
    gfra.write_allocation(scenario, mine, tmp_path / "mine.json")
    assert gfra.read_allocation(scenario, tmp_path / "mine.json").power_offsets_db == mine.power_offsets_db
    steered = gfra.evaluate(scenario, mine, sampling="importance")
    assert steered.sampling == "importance"
    assert steered.equivalent_frames > 100 * steered.frames
    assert steered.packet_loss.mean == pytest.approx(loss, rel=0.05)


def test_a_methods_offsets_come_back():
    assert gfra.optimize("satellite", "irsa", frames=10).power_offsets_db == {"uniform": [-10, 0]}


def test_solve_and_a_sweep_that_solves():
    target = {"vary": "activity.poisson", "range": (1, 100), "packet_loss": 0.1}
    solution = pickle.loads(pickle.dumps(gfra.solve("crdsa", method="slotted-aloha", **target)))
    assert solution.value.low < -200 * math.log(0.9) < solution.value.high
    assert solution.probes[solution.sure_value].high < 0.1
    assert gfra.solve("crdsa", gfra.Allocation(copies=1), **target).value == solution.value
    assert gfra.sweep("crdsa", methods=["slotted-aloha"], solve=target)["value"][0] == solution.value.mean


def test_objectives_and_the_figure_of_devices():
    weights = np.array([0, 0, 1, 0, 0, 0, 0, 0])
    scenario = gfra.Scenario.load("paper-4-fading", set={"objective.weights": weights})
    result = gfra.evaluate(scenario, method="aloha", frames=1e4, per_device=True)
    assert result.weighted_throughput.mean == pytest.approx(result.device_success.mean[2])
    assert (result.worst_device.mean, result.out_of_range) == (result.device_success.mean.min(), ())
    table = gfra.compare(scenario, ["aloha", "greedy"], frames=1e4, per_device=True)
    assert len(table.devices) == 16
    assert "Share of devices" in table.devices.plot().svg
