"""Importance sampling, `solve` and objectives, as whole commands."""

import json
import math
import re

from support import ROOT, ProgramTest

CROWD = ROOT / "tests/cases/rare-crowd/scenario.toml"
DEEP_FADE = ROOT / "tests/cases/rare-deep-fade/scenario.toml"


class Reliability(ProgramTest):
    def test_plain_frames_that_see_no_loss_name_the_remedy(self):
        process = self.start(f"evaluate {CROWD} --method slotted-aloha --relative-precision 0.1")
        warning = next(line for line in process.stderr if "warning" in line)
        self.assertRegex(warning, r"needs (over|about) .* plain frames, or \d+ \w+; try --sampling importance")

    def test_a_steered_sweep_gives_the_same_bytes_in_shards_and_after_a_stop(self):
        head = f"scenario = '{DEEP_FADE}'\nmethods = ['slotted-aloha']\nsampling = 'importance'\n"
        self.write("s.toml", head + "frames = 2e6\ngrid.power_error_db = [1, 0]")
        self.gfra("sweep s.toml -o whole")
        row = self.rows("whole/results.csv")[1]
        self.assertEqual(row["sampling"], "importance")
        truth = json.loads(DEEP_FADE.with_name("expected.json").read_text())["packet_loss"]
        self.assertAlmostEqual(float(row["packet_loss"]) / truth, 1, delta=0.02)
        self.stop_while_scoring("sweep s.toml --shard 0/2", "parts")
        for shard in (1, 0):
            self.gfra(f"sweep s.toml -o parts --shard {shard}/2 --threads 3")
        self.assertEqual(self.read("parts/results.csv"), self.read("whole/results.csv"))

    def test_steered_rows_of_the_unsound_release_are_kept_and_named(self):
        head = f"scenario = '{DEEP_FADE}'\nmethods = ['slotted-aloha']\nsampling = 'importance'\nframes = 2000\n"
        self.write("s.toml", head + "grid.power_error_db = [0]")
        self.assertNotIn("1.2.0", self.run_gfra("sweep s.toml -o out")[2])
        rows = self.read("out/results.csv")
        for path in self.folder.glob("out/points/*/*.result.json"):
            path.write_text(json.dumps(json.loads(path.read_text()) | {"version": "1.2.0"}))
        self.assertIn(
            "1 of its results are from the importance sampling of gfra 1.2.0", self.run_gfra("merge out -o m")[2]
        )
        said = self.run_gfra("sweep s.toml -o out")[2]
        self.assertEqual(self.read("out/results.csv"), rows)
        (self.folder / re.search(r"first of which is (\S+json)", said)[1]).unlink()
        self.assertNotIn("1.2.0", self.run_gfra("sweep s.toml -o out")[2])
        self.assertEqual(self.read("out/results.csv"), rows)

    def test_a_run_with_no_packet_has_no_estimate(self):
        quiet = "crdsa --set activity.poisson=1e-9 --frames 100"
        for more in ("", " --set retransmission.attempts=2"):
            _, out, said = self.run_gfra(f"evaluate {quiet} --method irsa{more}")
            self.assertRegex(out, "packet loss +no estimate")
            self.assertIn("no packet was sent", said)
        self.assertEqual(
            self.result(f"evaluate {quiet} --method irsa")["packet_loss"], {"mean": None, "low": 0, "high": 1}
        )
        self.assertIn("no estimate", self.gfra(f"compare {quiet} --methods irsa,crdsa --draws 2"))
        self.write(
            "s.toml", "scenario = 'crdsa'\nmethods = ['irsa']\nframes = 100\ngrid.activity.poisson = [1e-9, 150, 160]"
        )
        for _ in ("run", "reopened"):
            self.gfra("sweep s.toml -o out")
            self.assertEqual([row["packet_loss"] == "" for row in self.rows("out/results.csv")], [True, False, False])
        self.gfra("plot out/results.csv --y packet_loss -o loss.svg")

    def test_a_sweep_over_draws_allows_for_outages_as_compare_does(self):
        radio = "noise_power = 1\nmax_power = 100\nsinr_threshold = 3\nchannel = {model = 'fixed', headroom = 0}\n"
        self.write("n.toml", radio + "slots = 50\nantennas = 1\nactivity = {devices = 3, probabilities = 0.1}")
        self.write("s.toml", "scenario = 'n.toml'\nmethods = ['slotted-aloha']\ndraws = 4")
        self.gfra("sweep s.toml -o out")
        loss = self.result("compare n.toml --methods slotted-aloha --draws 4")["rows"][0]["packet_loss"]
        self.assertEqual(float(self.rows("out/results.csv")[0]["packet_loss_high"]), loss["high"])
        self.assertGreater(loss["high"], 1 - math.exp(-0.03))

    def test_a_sweep_solves_each_point_as_its_own_command_does(self):
        solve = "solve = { vary = 'activity.poisson', range = [0.1, 50], packet_loss = 0.1 }"
        self.write("s.toml", f"scenario = 'crdsa'\nmethods = ['slotted-aloha']\n{solve}\ngrid.slots = [10, 100]")
        self.gfra("sweep s.toml -o out")
        self.gfra("plot out/results.csv -o value.svg")
        self.assertIn("Value at the target", self.read("value.svg"))
        values = {int(row["slots"]): row for row in self.rows("out/results.csv")}
        for point in self.folder.glob("out/points/*"):
            stored = json.loads((point / "point.json").read_text())
            row = values[stored["settings"]["slots"]]
            self.assertAlmostEqual(float(row["value"]) / int(row["slots"]), -math.log(0.9), delta=0.005)
            line = stored["rerun"]["slotted-aloha"].replace("gfra solve ", f"solve {point}/").replace("'", "")
            self.assertEqual(self.result(line)["value"]["mean"], float(row["value"]))

    def test_gains_are_in_the_objective_and_devices_are_drawn(self):
        line = "compare paper-4-hard --set objective.maximize=worst-device --methods aloha,greedy"
        aloha, greedy = self.result(f"{line} --device-csv d.csv --plot-devices d.svg")["rows"]
        self.assertAlmostEqual(greedy["gain"]["mean"], greedy["worst_device"]["mean"] - aloha["worst_device"]["mean"])
        successes = [float(row["success"]) for row in self.rows("d.csv") if row["method"] == "greedy"]
        self.assertEqual((len(successes), min(successes)), (8, greedy["worst_device"]["mean"]))
        self.gfra("plot d.csv -o again.svg")
        self.assertEqual(self.read("again.svg"), self.read("d.svg"))
        self.assertIn("Share of devices", self.read("d.svg"))

    def test_a_sweep_reports_its_objective(self):
        head = "scenario = 'paper-4-fading'\nmethods = ['aloha']\nframes = 5e4\n"
        self.write("s.toml", head + "set.objective.weights = [9, 1, 1, 1, 1, 1, 1, 0]")
        self.gfra("sweep s.toml -o out")
        self.gfra("merge out -o merged")
        alone = self.result(
            "evaluate paper-4-fading --method aloha --frames 5e4 --set objective.weights=[9,1,1,1,1,1,1,0]"
        )
        stored = self.rows("merged/results.csv")[0]["weighted_throughput_low"]
        self.assertEqual(float(stored), alone["weighted_throughput"]["low"])

    def test_a_method_that_cannot_see_the_target_is_named(self):
        line = "solve crdsa --method irsa-tuned --vary activity.poisson=150:160 --effort 0.01 --packet-loss"
        self.assertIn("optimize at a higher load", self.gfra(f"{line} 1e-6", 2))
        self.assertNotIn("optimize at a higher load", self.gfra(f"{line} 1e-3", 2))

    def test_refusals(self):
        solve = "solve crdsa --method irsa --packet-loss 1e-3 --vary"
        for line, cause in (
            ("evaluate crdsa --method irsa --sampling weighted", "plain or importance"),
            (f"{solve} activity.poisson=5", "KEY=LOW:HIGH"),
            (f"{solve} activity.poison=5:9", "did you mean `poisson`"),
            (f"{solve} slots=5.5:90", "whole number"),
            (f"{solve} activity.poisson=170:200", "at 170 and"),
            ("solve crdsa --method irsa --vary slots=5:90 --packet-loss 5", "a share above 0 and below 1"),
            ("describe medium --set objective.weights=[1,2]", "2 values for 200 devices"),
            ("describe medium --set objective.weights=0", "weight above 0"),
            ("describe medium --set objective.maximize=fairness", "worst-device"),
            ("describe crdsa --set objective.maximize=worst-device", "all equal"),
        ):
            with self.subTest(line):
                self.assertIn(cause, self.gfra(line, 2))
