"""The commands, as a script sees them."""

import gzip
import json
import os
import resource
import shutil
import signal
import time
import unittest
from xml.etree import ElementTree

from support import ProgramTest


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

    @unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")
    def test_names_stay_text(self):
        name = "=a`touch owned`\"';$x_1%d@{b}<é"
        quoted = '"' + name.replace('"', '""') + '"'
        columns = "normalized_throughput,normalized_throughput_low,normalized_throughput_high"
        self.write("r.csv", f"kind,method,{columns}\n{quoted},{quoted},0.5,0.4,0.6\nb,{quoted},1,0.9,1\n")
        self.gfra("plot r.csv --y packet_loss -o f.svg")
        texts = [text.strip() for text in ElementTree.parse(self.folder / "f.svg").getroot().itertext()]
        self.assertEqual(texts.count(name), 2)
        self.assertFalse((self.folder / "owned").exists())
        for ending, start in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
            self.gfra(f"plot r.csv -o f.{ending}")
            self.assertTrue((self.folder / f"f.{ending}").read_bytes().startswith(start))
