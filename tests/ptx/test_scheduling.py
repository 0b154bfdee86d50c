"""Whole jobs on the stand-in runtime: where their work goes, and that the results never show it."""

import csv
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("GFRA_PTX", str(ROOT / "build" / "gfra-ptx"))
TRAINING = """scenario = "large"
methods = ["adagrad"]
frames = 20
train_frames = 60
batch = 10
grid = { slots = [32, 33, 34, 35], "activity.devices" = [700], "activity.load" = [10] }
"""


class Scheduling(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def gfra(self, line, status=0, **machine):
        """Returns standard error, and the stand-in's counts."""
        environment = os.environ | {"PTX_PROFILE": "counts.json"} | machine
        done = subprocess.run(
            [PROGRAM, *line.split()], cwd=self.folder, env=environment, capture_output=True, text=True, timeout=600
        )
        self.assertEqual(done.returncode, status, done.stderr)
        self.printed = done.stdout
        return done.stderr, json.loads((self.folder / "counts.json").read_text())

    def sweep(self, text, flags="", **machine):
        """Checks the results against the CPU's, and returns the timings, standard error and the counts."""
        name = str(len(list(self.folder.iterdir())))
        (self.folder / f"{name}.toml").write_text(text)
        said, counts = self.gfra(f"sweep {name}.toml -o {name} {flags}", **machine)
        self.gfra(f"sweep {name}.toml -o {name}-cpu --backend cpu")
        ours, cpus = ((self.folder / folder / "results.csv").read_bytes() for folder in (name, f"{name}-cpu"))
        self.assertEqual(ours, cpus)
        return list(csv.DictReader((self.folder / name / "timings.csv").read_text().splitlines())), said, counts

    def test_a_sweep_of_small_points_reaches_even_a_slow_card(self):
        # The sweep has to outlast the card's self-check, which takes the interpreter seconds.
        for draws in (30, 120, 480):
            text = f"scenario = 'medium'\nmethods = ['aloha']\nframes = 5e5\ndraws = {draws}\ngrid.slots = [12, 16, 20]"
            timings, said, _ = self.sweep(text)
            shares = [float(row["gpu_share"]) for row in timings]
            if max(shares) > 0:
                break
        self.assertGreater(max(shares), 0)
        self.assertRegex(said, r"the work went to cpu \d+%, gpu0 [\d.e-]+%")
        # The interpreter is hundreds of times slower than the cores, and is given work to match.
        self.assertLess(sum(shares) / len(shares), 0.05)

    def test_a_small_job_never_starts_the_card(self):
        self.assertEqual(self.gfra("evaluate paper-4 --method aloha --frames 1000")[1]["bytes_to_card"], 0)

    def test_a_job_neither_opens_every_card_nor_waits_for_one(self):
        machine = {"PTX_CARDS": "8", "PTX_CONTEXT_SECONDS": "3600"}
        counts = self.gfra("evaluate large --method aloha --frames 2e6 --json", **machine)[1]
        self.assertEqual(counts["opened_cards"], [0])
        self.assertEqual(json.loads(self.printed)["frames"], 2e6)

    def test_points_of_every_kind_reuse_the_buffers(self):
        # Points with retries each have buffers of their own until the card is full, which this one is with two.
        for text, ends in (
            ("scenario = 'medium'\nmethods = ['aloha', 'adagrad']\nframes = 200\ntrain_frames = 20", (102, 105)),
            (
                "scenario = 'retries'\nmethods = ['aloha']\nframes = 200\nset.objective.maximize = 'worst-device'",
                (108, 112),
            ),
            (
                "scenario = 'crdsa'\nmethods = ['irsa']\nframes = 64\nsampling = 'importance'\n"
                "set.activity.poisson = 5",
                (102, 105),
            ),
        ):
            with self.subTest(text):
                flags = "--backend cuda --threads 1"
                few, many = (
                    self.sweep(f"{text}\ngrid.slots = {list(range(100, end))}", flags, PTX_MULTIPROCESSORS="1")[2]
                    for end in ends
                )
                self.assertGreater(many["bytes_from_card"], few["bytes_from_card"])
                if "retries" in text:  # Whether a third launcher is ever needed depends on when the threads meet.
                    self.assertLessEqual(many["allocations"], few["allocations"] + 20)
                else:
                    self.assertEqual(many["allocations"], few["allocations"])

    def test_points_with_retries_run_side_by_side(self):
        text = "scenario = 'retries'\nmethods = ['aloha']\nframes = 1000\ngrid.slots = { from = 16, to = 23, step = 1 }"
        timings, _, counts = self.sweep(text, "--backend cuda --threads 1", PTX_MULTIPROCESSORS="4")
        self.assertGreater(counts["most_streams_at_once"], 2)
        self.assertEqual({float(row["gpu_share"]) for row in timings}, {1})

    def test_points_that_each_fit_in_memory_all_finish(self):
        text = "scenario = 'paper-4'\nmethods = ['aloha']\nframes = 200\nset.retransmission.attempts = 2\n"
        text += "grid.slots = { from = 2, to = 25, step = 1 }"
        _, said, _ = self.sweep(text, "--backend cuda --threads 1", PTX_FREE_BYTES="5000000", PTX_MULTIPROCESSORS="31")
        self.assertNotIn("memory", said)

    def test_the_doctor_gives_its_table_and_the_numbers_when_a_card_is_at_fault(self):
        for machine, verdict, reason in (
            ({"PTX_FAILING_LAUNCH": "3"}, "FAILED", "launch failure, in .* devices"),
            (
                {"PTX_DOUBLED_STRIDE": "simulate_shared_tiles"},
                "DIFFER",
                r"disagrees with the CPU on a .*: frames is \d+, and should be \d+",
            ),
        ):
            with self.subTest(verdict):
                self.assertRegex(self.gfra("doctor", 1, **machine)[0], reason)
                self.assertRegex(self.printed, f"(?s)reference.*PTX interpreter.*{verdict}")
        self.gfra("doctor", PTX_FREE_BYTES="0")
        self.assertIn("out of memory while loading", " ".join(self.printed.split()))
        self.assertNotIn("rebuild", self.printed)

    def test_two_cards_both_train(self):
        timings, _, _ = self.sweep(TRAINING, "--backend cuda --threads 3", PTX_CARDS="2")
        busiest = {
            max(re.findall(r"(gpu\d) ([\d.]+)%", row["shares"]), key=lambda x: float(x[1]))[0] for row in timings
        }
        self.assertEqual(busiest, {"gpu0", "gpu1"})

    def test_a_card_that_fails_midway_loses_nothing(self):
        checked = self.gfra("evaluate paper-1 --method aloha --exact --backend cuda")[1]["launches_by_card"]["0"]
        failing = {"PTX_FAILING_LAUNCH": str(checked + 10)}  # While it holds the state of Algorithm 1.
        _, said, _ = self.sweep(TRAINING, "--backend cuda --threads 1", PTX_CARDS="2", **failing)
        self.assertIn("launch failure, so its work goes on elsewhere", said)
        line = "evaluate paper-4 --method aloha --frames 1e6 --backend cuda"
        self.assertIn("--backend auto", self.gfra(line, 1, PTX_FAILING_LAUNCH=str(checked + 2))[0])
