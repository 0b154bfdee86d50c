"""Prints the made-up packet log in scenarios/logs/: meters that report on a timer, and doors that burst."""

from __future__ import annotations

import random
from datetime import datetime, timedelta, timezone

HOURS = 24
START = datetime(2024, 3, 1, tzinfo=timezone.utc)


def packets(rng: random.Random) -> list[tuple[float, str, float]]:
    rows = []
    rushes = [rng.uniform(0, HOURS * 3600) for _ in range(60)]
    for index in range(24):
        name = f"{rng.getrandbits(32):08x}"
        level = rng.uniform(-118, -104)
        if index < 16:
            period = rng.choice([600, 900, 1800])
            times = [t + rng.uniform(0, period) for t in range(0, HOURS * 3600, period)]
        else:
            times = [t + rng.uniform(0, 60) for t in rushes if rng.random() < 0.7]
        installed = 0.8 * HOURS * 3600 if index == 0 else 0
        rows += [(t, name, rng.gauss(level, 3)) for t in times if t >= installed]
    return sorted(rows)


def main() -> None:
    print("time,device,rssi")
    for seconds, name, level in packets(random.Random(1)):
        print(f"{START + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ},{name},{level:.0f}")


if __name__ == "__main__":
    main()
