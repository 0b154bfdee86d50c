"""Scenarios and allocations from Python's own values."""

import copy
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gfra

RADIO = {"slots": 3, "antennas": 2, "sinr_threshold_db": 3, "noise_power": 0.01, "max_power": 6}
H = np.array([[1 + 2j, 3], [2, -1j], [1, 1], [4j, 2 - 1j], [-2, 1j]])
P = np.array([0.5, 0.25, 0.75, 0.125, 1])


def network(p=P, h=H, **keys):
    return gfra.Scenario(**RADIO | keys, activity={"probabilities": p}, channel={"model": "fixed", "coefficients": h})


@pytest.mark.parametrize(
    "h",
    [
        np.asfortranarray(H),
        H.T,
        H.astype(">c16"),
        H.astype(np.complex64),
        H.astype(np.clongdouble),
        H.astype(object),
        np.repeat(H, 3, axis=0)[::3],
        H[::-1].copy()[::-1],
        H.tolist(),
        list(H),
        np.stack([H.real, H.imag], axis=2).astype(np.int8),
        pd.DataFrame(H),
    ],
)
def test_a_channel_in_any_layout(h):
    assert np.array_equal(network(h=h).coefficients, H)


def test_real_and_square_channels_mean_what_they_seem_to():
    assert np.array_equal(network(h=abs(H)).coefficients, abs(H))
    assert np.array_equal(network(p=P[:2], h=H[:2]).coefficients, H[:2])


@pytest.mark.parametrize(
    "p", [P.astype(np.float16), P.astype(np.longdouble), P[:, None], pd.Series(P), tuple(P), list(P)]
)
def test_probabilities_of_any_type(p):
    assert np.array_equal(network(p=p).probabilities, P)


def test_frames_as_a_matrix_or_as_lists():
    matrix = np.array([[1, 0, 1], [0, 0, 0], [0, 1, 1], [0, 0, 1]], dtype=bool)
    for activity in ({"frames": matrix}, {"devices": np.int32(3), "frames": [np.flatnonzero(row) for row in matrix]}):
        scenario = gfra.Scenario(slots=2, activity=activity, receiver={"model": "collision"})
        assert scenario.probabilities.tolist() == [0.25, 0.25, 0.75]


def test_an_array_is_copied():
    p = P.copy()
    scenario = network(p=p)
    p[:] = 0
    assert np.array_equal(scenario.replace(slots=4).probabilities, P)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: network(p=np.array([0.5, 0.5, 1.5, 0, 0])), r"activity.probabilities\[2\] = 1.5: must be"),
        (lambda: network(p=P * np.nan), "nan"),
        (lambda: network(p=np.ma.masked_greater(P, 0.9)), "masked"),
        (lambda: network(p=P.astype(str)), "give numbers"),
        (lambda: network(p=P + 1j), "complex"),
        (lambda: network(p=P[:0]), "empty"),
        (lambda: network(h=H[:4]), r"shape \(4, 2\)"),
        (lambda: network(h=[[1, 2], [3]]), "differ in length"),
        (lambda: network(slot=2), "`slots`"),
        (lambda: network(slots=object()), "must be a real number"),
        (lambda: network(slots=2.5), "slots = 2.5"),
        (lambda: gfra.Scenario.load("paper-9"), "paper-1"),
        (lambda: gfra.evaluate(network(), gfra.Allocation(slots=[0, 1, 2, 3, 0], powers=6)), r"slots\[3\] = 3"),
        (lambda: gfra.evaluate(network(), gfra.Allocation(slots=[0, 1], powers=6)), "5 devices"),
        (lambda: gfra.evaluate(network(), gfra.Allocation(slots=[0, 0.5, 1, 1, 1], powers=6)), "0.5"),
        (lambda: gfra.evaluate(network(), gfra.Allocation(slots=[0] * 5)), "powers: missing"),
        (lambda: gfra.evaluate(network(), method="aloha", frame=5), "`frames`"),
        (lambda: gfra.evaluate(network(), method="aloha", frames=5, precision=0.1), "keep one"),
        (lambda: gfra.optimize(network(), "serch"), "`search`"),
    ],
)
def test_bad_input_is_a_value_error_with_the_usual_message(make, words):
    with pytest.raises(ValueError, match=words) as caught:
        make()
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), gfra.InputError)


def test_a_change_replaces_the_other_form_of_its_key():
    scenario = network().replace(sinr_threshold=4).replace({"channel.model": "rician", "channel.k_factor": np.inf})
    assert scenario.sinr_threshold == 4
    assert gfra.Scenario.load("paper-4", set={"activity.probabilities": P}).devices == 5
    with pytest.raises(AttributeError, match="replace"):
        scenario.slots = 4


def test_a_warning_points_at_the_caller():
    with pytest.warns(gfra.GfraWarning, match="outside the scenario's limits") as caught:
        gfra.evaluate(network(), gfra.Allocation(powers=60), frames=10)
    assert [warning.filename for warning in caught] == [__file__]


def test_everything_pickles_and_prints():
    scenario = network(power_error_db=1)
    allocation = gfra.optimize(scenario, "greedy", frames=100, per_device=True)
    table = gfra.compare(scenario, "aloha,greedy", frames=100)
    for thing, words in ((allocation, "slots=["), (allocation.result, "packet loss"), (table, "greedy")):
        assert pickle.loads(pickle.dumps(thing)) == thing == copy.deepcopy(thing)
        assert words in repr(thing)
    again = pickle.loads(pickle.dumps(scenario))
    assert gfra.evaluate(again, allocation, frames=100, per_device=True) == allocation.result
    assert "5 devices" in repr(again) and "power error" in str(again)


def test_a_pickled_scenario_finds_its_files_from_another_folder():
    Path("p.csv").write_text("0.5\n0.25\n")
    Path("s.toml").write_text("slots = 2\nactivity.probabilities = 'p.csv'\nreceiver.model = 'collision'")
    stored = pickle.dumps(gfra.Scenario.load("s.toml"))
    os.chdir("..")
    assert pickle.loads(stored).probabilities.tolist() == [0.5, 0.25]


@pytest.mark.parametrize("name", ["a.json", "a.csv"])
@pytest.mark.parametrize(
    "form",
    [
        {"slots": np.arange(5, dtype=np.uint8) % 3},
        {"slot_probabilities": np.tile([0.5, 0.25, 0.25], (5, 1))},
        {"slot_probabilities": np.full((5, 3), 1 / 3)},
        {"patterns": [[0, 1], [2], np.array([0, 2]), (1,), range(3)]},
        {"copies": {2: 0.5, 3: 0.5}},
    ],
)
def test_every_form_of_allocation_survives_a_file(form, name):
    allocation = gfra.Allocation(**form, powers=np.linspace(1, 6, 5) / 1.1)
    gfra.write_allocation(network(), allocation, Path(name))
    assert gfra.read_allocation(network(), name) == allocation
