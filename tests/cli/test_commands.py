"""The commands, as a script sees them."""

import csv
import gzip
import json
import os
import resource
import signal
import time

from support import ROOT, ProgramTest


class Commands(ProgramTest):
    def test_evaluate_has_its_fields_and_reruns(self):
        first = self.result("evaluate medium --method aloha --frames 1e4 --seed 7 --per-device --threads 1")
        self.assertEqual((first["format"], first["frames"], first["stopped_by"]), (1, 10000, "frames"))
        self.assertEqual(len(first["device_success"]), 200)
        self.assertLess(first["throughput"]["low"], first["throughput"]["high"])
        self.assertEqual(self.result(first["command"].removeprefix("gfra ") + " --threads 3"), first)

    def test_frames_beyond_32_bits_count(self):
        result = self.result("evaluate paper-1 --method aloha --set activity.probabilities=[1] --frames 5e9")
        self.assertEqual((result["active"], result["decoded"]), (5 * 10**9, 5 * 10**9))

    def test_a_million_devices_fit_in_a_gibibyte(self):
        size = "--set activity.devices=1e6 --set slots=256"
        process = self.start(f"evaluate large --method aloha {size} --frames 1e4")
        _, status, usage = os.wait4(process.pid, 0)
        self.assertEqual(status, 0)
        self.assertLess(usage.ru_maxrss, 1 << 20)

    def test_what_optimize_writes_scores_as_it_said(self):
        for name in ("a.json", "a.csv"):
            made = self.result(f"optimize paper-4-hard --method adagrad -o {name} --curve curve.csv")
            again = self.result(f"evaluate paper-4-hard --allocation {name} --exact")
            self.assertEqual(made["throughput"], again["throughput"])
        self.assertGreater(len(self.read("curve.csv").splitlines()), 10)
        cleaned = self.result("cleanup paper-4-hard --allocation a.json -o b.json")
        self.assertLess(cleaned["average_power"]["mean"], made["average_power"]["mean"])

    def test_compare_pairs_and_leaves_out_what_does_not_apply(self):
        rows = self.result("compare paper-4-hard paper-4-fading --methods aloha,adagrad-cleanup --draws 3")["rows"]
        self.assertEqual([row["method"] for row in rows], ["aloha", "adagrad-cleanup", "aloha"])
        shares = [row["normalized_throughput"]["mean"] for row in rows]
        self.assertAlmostEqual(rows[1]["gain"]["mean"], shares[1] - shares[0])
        self.assertGreater(rows[1]["optimum_gap"]["mean"], 0.1)

    def test_dbm_in_dbm_out(self):
        cell = self.result("describe nb-iot-cell")
        self.assertAlmostEqual(cell["noise_power_dbm"], -129.239, places=3)
        # Half of a disc lies within 1/sqrt(2) of its radius: 120.9 + 37.6 log10(1.414) dB.
        self.assertAlmostEqual(sorted(cell["mean_gains"])[5000] / 10**-12.5, 1, delta=0.25)
        self.assertIn("average_power_dbm", self.result("evaluate nb-iot-cell --method aloha --frames 100"))

    def test_a_gzipped_log(self):
        rows = "".join(f"{1700000000 + 7 * i},d{i % 5}\n" for i in range(500))
        packed = gzip.compress(f"time,device\n{rows}".encode())
        (self.folder / "log.gz").write_bytes(packed)
        radio = "slots=2\nantennas=1\nsinr_threshold=1\nnoise_power=1\nmax_power=9\nchannel.model='fixed'\n"
        self.write("s.toml", radio + "activity={log='log.gz', frame_seconds=35}")
        self.assertEqual(self.result("describe s.toml")["probabilities"], [1] * 5)
        (self.folder / "log.gz").write_bytes(packed[:-20])
        self.assertIn("cut short", self.gfra("describe s.toml", 2))

    def test_bad_usage_is_status_2_with_a_remedy(self):
        for line, words in {
            "evalute paper-1": "`evaluate`",
            "evaluate paper-5 --method aloha": "paper-1",
            "evaluate paper-1 --method aloha --frame 5": "`--frames`",
            "evaluate paper-1 --method aloha --frames 1.5": "whole number",
            "evaluate paper-1 --method aloha --set slot=2": "`slots`",
            "evaluate medium --method aloha --exact": "2^30",
            "evaluate paper-4-fading --method aloha --exact": "fading",
            "optimize paper-4-fading --method adagrad-cleanup -o x": "fixed channel",
            "sweep s.toml -o x --shard 2/2": "I/N",
        }.items():
            self.assertIn(words, self.gfra(line, 2), line)

    def test_cuda_without_a_gpu_is_an_error(self):
        hidden = os.environ | {"CUDA_VISIBLE_DEVICES": ""}
        self.assertIn("no usable GPU", self.gfra("evaluate paper-1 --method aloha --backend cuda", 1, env=hidden))

    def test_a_failed_write_leaves_the_old_file(self):
        self.write("a.json", "old")

        def tiny_disk():
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

        self.assertIn("a.json", self.gfra("optimize medium --method aloha -o a.json", 1, preexec_fn=tiny_disk))
        self.assertEqual((self.read("a.json"), len(list(self.folder.iterdir()))), ("old", 1))

    def test_a_signal_gives_what_there_is(self):
        for line, number in (
            ("evaluate paper-4 --method aloha --frames 1e14", signal.SIGINT),
            ("optimize medium --effort 1000 --train-frames 1e4 -o a.json", signal.SIGTERM),
        ):
            process = self.start(line + " --json")
            time.sleep(3)
            process.send_signal(number)
            time.sleep(0.002)
            process.send_signal(number)  # As `timeout` does, and Slurm with mpirun.
            out, _ = process.communicate(timeout=60)
            self.assertEqual((process.returncode, json.loads(out)["stopped_by"]), (128 + number, "interrupt"))
        self.assertEqual(len(json.loads(self.read("a.json"))["slots"]), 200)

    def test_compare_includes_your_own_allocation(self):
        self.gfra("optimize paper-4-fading --method greedy -o a.json")
        line = "compare paper-4-fading --frames 5000 --methods greedy --allocation mine=a.json --allocation a.json"
        rows = self.result(line + " --reference mine")["rows"]
        self.assertEqual([row["method"] for row in rows], ["greedy", "mine", "a"])
        self.assertEqual([(row["throughput"], row["gain"]["mean"]) for row in rows], [(rows[0]["throughput"], 0)] * 3)
        self.assertIn("already the name", self.gfra(line + " --allocation search=a.json", 2))
        self.assertIn("5 devices", self.gfra("compare paper-1 --allocation a.json", 2))
        self.gfra(line + " --csv a.json", 2)

    def test_every_built_in_is_listed_and_prints_as_a_file(self):
        listed = self.result("scenarios")["scenarios"]
        self.assertIn("real-radio", [entry["name"] for entry in listed])
        for entry in listed:
            self.assertTrue(entry["summary"].endswith("."), entry)
            self.write("s.toml", self.gfra(f"scenarios {entry['name']}"))
            own, built_in = (
                self.result(f"evaluate {name} --method crdsa --frames 10") for name in ("s.toml", entry["name"])
            )
            self.assertEqual(own["throughput"], built_in["throughput"])

    def test_each_devices_results_as_csv(self):
        line = "evaluate paper-1 --method aloha --set activity.probabilities=[0.5,0,0.25] --frames 1000"
        self.assertNotIn("device_success", self.result(line + " --csv d.csv"))
        rows = list(csv.DictReader(self.read("d.csv").splitlines()))
        success = self.result(line + " --per-device")["device_success"]
        self.assertEqual(
            [row["success"] and float(row["success_low"]) for row in rows], [success[0]["low"], "", success[2]["low"]]
        )

    def test_text_fits_the_terminal(self):
        for line in (
            "compare paper-4-hard nb-iot-cell --methods aloha,aloha-inversion --draws 2 --frames 100",
            f"evaluate {ROOT}/scenarios/logs/gateway.toml --method aloha --per-device --frames 1e4",
            "describe alarms",
            "scenarios",
            "doctor --backend cpu",
            "--help",
            "optimize --help",
            "plot --help",
        ):
            for columns in (80, 60) if "help" not in line else (80,):
                text = self.gfra(line, env=os.environ | {"COLUMNS": str(columns)})
                self.assertLessEqual(max(map(len, text.splitlines())), columns, text)

    def test_an_allocation_that_rests_on_exact_powers_is_told_so(self):
        _, out, err = self.run_gfra("optimize paper-4-hard -o a.json --json")
        real = self.result("evaluate paper-4-hard --allocation a.json --set power_error_db=1")
        self.assertAlmostEqual(
            json.loads(out)["with_power_error"]["mean"], real["normalized_throughput"]["mean"], delta=0.003
        )
        self.assertIn("set power_error_db", err)
        self.assertNotIn("with_power_error", self.result("optimize paper-4-hard --set power_error_db=1 -o a.json"))


class SaidOnce(ProgramTest):
    def warnings(self, line):
        status, _, err = self.run_gfra(line)
        self.assertEqual(status, 0, err)
        return [said for said in err.splitlines() if "warning" in said], err

    def test_a_warning_for_several_scenarios_and_methods(self):
        methods = "adagrad,adagrad-l1,fixed-power"
        warnings, err = self.warnings(f"compare paper-1 paper-2 --set power_error_db=1 --methods {methods} --frames 99")
        self.assertEqual(len(warnings), 1, err)
        self.assertIn("what was said of paper-1 also holds for paper-2", err)

    def test_a_warning_for_several_points(self):
        self.write("s.toml", "scenario = 'paper-4-fading'\nmethods = ['aloha']\ngrid.max_power = [0.1, 0.2, 0.3]")
        warnings, err = self.warnings("sweep s.toml -o out --set frames=99")
        self.assertEqual(len(warnings), 1, err)
        self.assertIn("also holds for max_power=0.2, max_power=0.3", err)

    def test_a_summary_is_methods_by_scenarios(self):
        line = "compare paper-1 paper-4-fading --methods aloha,adagrad-cleanup --train-frames 50"
        table = [row.split() for row in self.gfra(line + " --summary").splitlines()]
        self.assertEqual([table[0], table[2][-1]], [["method", "paper-1", "paper-4-fading"], "-"])
        self.assertAlmostEqual(float(table[1][1]), self.result(line)["rows"][0]["normalized_throughput"]["mean"], 3)

    def test_an_allocation_from_a_pipe_serves_every_scenario(self):
        self.gfra("optimize paper-4 --method greedy -o a.json")
        line = "compare paper-4 paper-4-hard --methods aloha --json --allocation mine="
        piped = json.loads(self.gfra(line + "/dev/stdin", feed=self.read("a.json")))
        self.assertEqual(piped["rows"], json.loads(self.gfra(line + "a.json"))["rows"])
