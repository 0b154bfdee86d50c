"""Retransmissions, as whole commands."""

import json
import shutil
import unittest

from support import AS_ROOT, MPIRUN, ProgramTest

EAGER = """slots = 1
receiver.model = "collision"
activity = { devices = 200, probabilities = 0.001 }
[retransmission]
on_arrival = "keep"
"""
LONG_SWEEP = "scenario = 'retries'\nmethods = ['slotted-aloha']\nframes = 6e6\n"


class Retries(ProgramTest):
    def test_a_result_has_its_fields_and_its_figure(self):
        line = "evaluate retries --method slotted-aloha --frames 1e5"
        result = self.result(f"{line} --delay-csv d.csv --plot-delays d.svg")
        shares = [share["mean"] for share in result["delay_distribution"]]
        self.assertEqual((result["frames"], result["bistable"], result["settled"]), (100000, False, True))
        self.assertAlmostEqual(shares[-1], result["normalized_throughput"]["mean"])
        self.assertAlmostEqual(sum(1 - share / shares[-1] for share in [0, *shares]), result["delay"]["mean"])
        self.assertEqual([float(row["delivered"]) for row in self.rows("d.csv")], shares)
        self.gfra("plot d.csv -o again.svg")
        self.assertEqual(self.read("again.svg"), self.read("d.svg"))
        self.assertIn("Share of packets late", self.read("d.svg"))
        self.assertEqual(self.result(f"{line} --threads 5")["age"], result["age"])
        self.assertNotIn("delay", self.result("evaluate real-radio --method aloha --frames 10"))

    def test_what_does_not_cover_retries_says_so(self):
        self.assertIn("with retransmissions", self.gfra("evaluate retries --method aloha --exact", 2))
        self.assertIn("leave it out", self.gfra("evaluate retries --method aloha --smoothed", 2))
        self.assertIn("no [retransmission]", self.gfra("evaluate paper-1 --method aloha --plot-delays d.svg", 2))
        for line, words in (
            ("--method aloha --sampling importance", "falls back on plain frames"),
            ("--method adagrad --train-frames 100", "adagrad plans for a single try"),
        ):
            status, _, err = self.run_gfra(f"evaluate retries --frames 1000 {line}")
            self.assertEqual(status, 0)
            self.assertIn(words, err)

    def test_a_sweep_marks_its_bistable_range(self):
        self.write("eager.toml", EAGER)
        head = "scenario = 'eager.toml'\nmethods = ['slotted-aloha']\nframes = 2e5\n"
        self.write("s.toml", head + "grid.retransmission.retry_probability = [0.005, 0.01, 0.06, 0.07]")
        self.gfra("sweep s.toml -o out")
        rows = self.rows("out/results.csv")
        self.assertEqual([row["bistable"] for row in rows], ["false", "false", "true", "true"])
        self.assertGreater(float(rows[2]["congested_packet_loss"]), 0.999)
        self.assertEqual(rows[2]["congested_age_high"], "inf")
        stored = self.read("out/results.csv"), self.read("out/delays.csv")
        self.gfra("merge out -o merged")
        self.assertEqual((self.read("merged/results.csv"), self.read("merged/delays.csv")), stored)
        for figure in ("delay", "age", "packet_loss"):
            self.gfra(f"plot out/results.csv --y {figure} -o f.svg")
            self.assertIn("Shaded: bistable", self.read("f.svg"))
        self.gfra("plot out/delays.csv -o late.svg")
        self.assertIn("Retry probability = 0.06", self.read("late.svg"))

    def test_a_stopped_sweep_resumes_to_the_bytes_of_one_command(self):
        self.write("s.toml", LONG_SWEEP)
        self.stop_while_scoring("sweep s.toml", "out")
        self.gfra("sweep s.toml -o out --threads 3")
        alone = self.result("evaluate retries --method slotted-aloha --frames 6e6")
        (row,) = self.rows("out/results.csv")
        for figure in ("packet_loss", "delay", "age"):
            self.assertEqual(float(row[figure + "_high"]), alone[figure]["high"])

    @unittest.skipUnless(shutil.which("mpirun"), "needs MPI")
    def test_ranks_share_runs(self):
        self.write("eager.toml", EAGER + "retry_probability = 0.06")
        self.write("s.toml", "scenario = 'eager.toml'\nmethods = ['slotted-aloha']\nrelative_precision = 0.03\n")
        self.gfra("sweep s.toml -o alone")
        self.gfra("sweep s.toml -o ranks --threads 1", before=[*MPIRUN, "-n", "3"], env=AS_ROOT)
        for name in ("results.csv", "delays.csv"):
            self.assertEqual(self.read(f"ranks/{name}"), self.read(f"alone/{name}"))

    def test_solve_meets_an_age_and_a_delay(self):
        # With one attempt, two equal devices on one slot have an age of 1 / (p (1 - p)).
        self.write(
            "two.toml", "slots = 1\nreceiver.model = 'collision'\nactivity = { devices = 2, probabilities = 0.1 }"
        )
        line = "solve two.toml --method slotted-aloha --vary activity.probabilities=0.02:0.5"
        self.assertIn("needs a [retransmission]", self.gfra(f"{line} --age 6.25", 2))
        self.assertIn("needs one of", self.gfra(f"{line} --age 6.25 --delay 2", 2))
        found = self.result(f"{line} --age 6.25 --set retransmission.attempts=1")
        self.assertAlmostEqual(found["value"]["mean"], 0.2, delta=0.004)
        self.assertEqual(found["target_age"], 6.25)
        solve = "solve = { vary = 'activity.load', range = [1, 20], delay = 1.5 }"
        self.write("s.toml", f"scenario = 'retries'\nmethods = ['slotted-aloha']\n{solve}")
        self.gfra("sweep s.toml -o out")
        load = self.rows("out/results.csv")[0]["value"]
        there = self.result(f"evaluate retries --method slotted-aloha --set activity.load={load} --frames 2e5")
        self.assertAlmostEqual(there["delay"]["mean"], 1.5, delta=0.02)
        (point,) = self.folder.glob("out/points/*/point.json")
        self.assertIn("--delay 1.5", json.loads(point.read_text())["rerun"]["slotted-aloha"])

    def test_solve_does_not_take_a_network_that_can_collapse(self):
        self.write("eager.toml", EAGER)
        line = "solve eager.toml --method slotted-aloha --vary retransmission.retry_probability=0.01:0.06"
        found = self.result(f"{line} --packet-loss 0.1 --relative-precision 0.2")
        self.assertFalse(found["bistable"])
        self.assertLess(found["value"]["high"], 0.045)
