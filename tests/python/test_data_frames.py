"""A data frame is the log that its CSV is."""

import pickle

import numpy as np
import pandas as pd
import pytest

import gfra

SECONDS = np.cumsum(np.random.default_rng(1).integers(1, 90_000, 200)) / 1000
TIMES = pd.Timestamp("2024-03-31 00:30") + pd.to_timedelta(SECONDS, unit="s")
NUMBERS = np.arange(200) % 7
FRAME = pd.DataFrame(
    {"time": TIMES, "device": [f"d{n}" for n in NUMBERS], "rssi": -90.5 - NUMBERS, "port": NUMBERS % 2}
)


def logged(log, **keys):
    activity = {"log": log, "frame_seconds": 60, **keys}
    return gfra.Scenario.load("paper-4-fading").replace(
        activity=activity, channel={"model": "fading"}, noise_power=1e-12
    )


def facts(scenario):
    result = gfra.evaluate(scenario, gfra.Allocation(powers=6), frames=500)
    return scenario.device_ids, list(scenario.probabilities), list(scenario.mean_gains), result.active, result.decoded


def same_as_csv(frame, **keys):
    frame.to_csv("log.csv", index=False)
    assert facts(logged(frame, **keys)) == facts(logged("log.csv", **keys))


@pytest.mark.parametrize(
    "times",
    [
        TIMES,
        TIMES.floor("s").astype("datetime64[s]"),
        TIMES.tz_localize("UTC").tz_convert("Europe/Paris"),  # Its clocks go forward.
        pd.Categorical(TIMES),
        TIMES - TIMES[0],
        TIMES.astype(str),
        1_711_845_000 + SECONDS,
        pd.array((1_711_845_000 + SECONDS).astype(int), "Int64"),
        TIMES.strftime("%Y%m%d%H%M%S").astype(int),
    ],
)
def test_times(times):
    same_as_csv(FRAME.assign(time=times))


@pytest.mark.parametrize("kind", [int, float, "float32", "uint8", "UInt64", "Float64", "category", "string", object])
def test_ids_and_levels(kind):
    same_as_csv(FRAME.assign(device=pd.Series(NUMBERS).astype(kind)), level_column="rssi", where={"port": 1})


def test_long_ids_keep_every_digit():
    for ids in (2**62 + NUMBERS, 2**63 + NUMBERS.astype(np.uint64)):
        assert logged(FRAME.assign(device=ids)).device_ids == [str(id) for id in ids[:7]]


def test_ids_that_are_bytes():
    assert logged(FRAME.assign(device=[name.encode() for name in FRAME.device])).device_ids == logged(FRAME).device_ids
    assert logged(FRAME.assign(device=[bytes([0xA8, n]) for n in NUMBERS])).device_ids[:2] == ["a800", "a801"]


def test_numpy_values_of_keys():
    ids = 2**62 + NUMBERS
    assert logged(FRAME.assign(device=ids), where={"device": ids[3]}).device_ids == [str(ids[3])]
    assert facts(logged(FRAME, frame_seconds=np.timedelta64(60_000_000_000, "ns"))) == facts(logged(FRAME))
    with pytest.raises(gfra.InputError, match="is a time"):
        logged(FRAME, holdout=np.timedelta64(0, "ns"))


def test_missing_values_are_skipped_rows():
    frame = FRAME.assign(device=pd.array(NUMBERS, "Int64"), rssi=FRAME.rssi.astype("Float64"))
    frame.loc[3, "device"], frame.loc[5, "time"], frame.loc[8, "rssi"] = pd.NA, pd.NaT, pd.NA
    with pytest.warns(gfra.GfraWarning) as said:
        same_as_csv(frame, level_column="rssi")
    assert any("the data frame:3: no device" in str(warning.message) for warning in said)


def test_indices_parts_and_counters():
    right = facts(logged(FRAME))
    assert facts(logged(FRAME.set_index("time").rename_axis(None))) == right
    assert facts(logged(FRAME.set_index(["device", "time"]))) == right
    parts = FRAME.assign(date=TIMES.normalize(), time=TIMES.time)
    assert facts(logged(parts, time_column=["date", "time"])) == right
    counted = FRAME.assign(n=range(200))
    twice = pd.concat([counted, counted.assign(time=TIMES + pd.Timedelta(minutes=5))])
    assert facts(logged(twice, counter_column="n")) == right
    same_as_csv(FRAME, device_column=["port", "device"])


def test_what_a_scenario_keeps():
    frame = FRAME.copy()
    scenario = logged(frame)
    right = facts(scenario)
    frame["device"] = "changed"
    assert facts(pickle.loads(pickle.dumps(scenario))) == right
    with pytest.raises(gfra.InputError, match='"rssi" was not kept'):
        scenario.replace({"activity.level_column": "rssi"})
    with pytest.raises(gfra.InputError, match="has no column.*rssi"):
        logged(FRAME, device_column="eui")

    FRAME.to_csv("log.csv", index=False)
    sweep = {"methods": ["aloha"], "grid": {"activity.frame_seconds": [60, 120]}, "frames": 500}
    for _ in range(2):  # The second resumes.
        assert gfra.sweep(scenario, "out", **sweep) == gfra.sweep(logged("log.csv"), **sweep)
