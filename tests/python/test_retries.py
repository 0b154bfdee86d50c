"""Retransmissions from Python."""

import math
import pickle
import warnings

import pytest

import gfra

EAGER = {
    "slots": 1,
    "receiver": {"model": "collision"},
    "activity": {"devices": 200, "probabilities": 0.001},
    "retransmission": {"on_arrival": "keep", "retry_probability": 0.06},
}


def test_a_bistable_result_has_both_states():
    with pytest.warns(gfra.GfraWarning, match="two steady states"):
        result = gfra.evaluate(gfra.Scenario(**EAGER), method="slotted-aloha", frames=4e5)
    assert result.bistable
    assert result.packet_loss.mean == pytest.approx(0.00518, abs=0.001)
    assert result.congested.packet_loss.mean == pytest.approx(0.9997, abs=0.0005)
    assert result.congested.age.high == math.inf
    assert result.delay_distribution[0].mean < result.delay_distribution.mean[-1] <= 1
    assert pickle.loads(pickle.dumps(result)) == result


def test_tables_have_delays_and_mark_a_bistable_range(tmp_path):
    table = gfra.compare("retries", ["aloha", "slotted-aloha"], frames=5e4)
    assert list(table["bistable"]) == [False, False]
    assert "late or lost" in table.delays.plot().svg
    assert gfra.compare("paper-1", "aloha").delays is None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        grid = {"retransmission.retry_probability": [0.01, 0.06]}
        curves = gfra.sweep(gfra.Scenario(**EAGER), methods="slotted-aloha", grid=grid, frames=2e5)
    curves.to_csv(tmp_path / "curves.csv")
    svg = gfra.Table.read(tmp_path / "curves.csv").plot(y="age").svg
    assert "Shaded: bistable" in svg and "_child" not in svg
    assert curves.plot(y="age") == gfra.Table.read(tmp_path / "curves.csv").plot(y="age")


def test_solve_takes_an_age():
    pair = gfra.Scenario(**EAGER).replace(activity={"devices": 2, "probabilities": 0.1}, retransmission={"attempts": 1})
    found = gfra.solve(pair, method="slotted-aloha", vary="activity.probabilities", range=(0.02, 0.5), age=6.25)
    assert found.value.mean == pytest.approx(0.2, abs=0.004)
    assert found.age.mean <= 6.25
    with pytest.raises(gfra.InputError, match="packet_loss"):
        gfra.solve(pair, method="slotted-aloha", vary="slots", range=(1, 5))
