"""The real program with its kernels on the interpreter: the CPU's results, at the cost that the manual gives."""

import functools
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("GFRA_PTX", str(ROOT / "build" / "gfra-ptx"))


def profile(line, **machine):
    command = [ROOT / "scripts" / "profile-ptx", *line.split()]
    return json.loads(subprocess.check_output(command, env=os.environ | {"GFRA_PTX": PROGRAM} | machine))


@functools.cache
def self_check():
    """The counts that every run on a card begins with."""
    return profile("evaluate paper-1 --method aloha --frames 1")


def on_cpu(line):
    return json.loads(subprocess.check_output([PROGRAM, *line.split(), "--backend", "cpu", "--json"]))


class Program(unittest.TestCase):
    def test_the_self_check_runs_every_kernel(self):
        self.assertEqual([name for name, counts in self_check()["kernels"].items() if counts["launches"] == 0], [])

    def test_the_self_check_is_light_even_on_a_large_card(self):
        counts = profile("evaluate paper-1 --method aloha --frames 1", PTX_MULTIPROCESSORS="132")
        self.assertLess(counts["allocations"], 60)
        self.assertLess(counts["bytes_cleared"], 10e6)

    def test_the_doctor_fills_a_card_of_any_size_with_every_kernel(self):
        kernels = profile("doctor", PTX_MULTIPROCESSORS="3")["kernels"]
        self.assertEqual([name for name, counts in kernels.items() if counts["most_blocks"] < 6], [])

    def test_a_slow_card_gets_shorter_launches_of_every_kind(self):
        for line, kernel in (
            ("crdsa --method irsa --set activity.poisson=5 --sampling importance --frames 4096", "steer_frames"),
            # Every tile is too crowded for the kernel that it starts on.
            (
                "medium --method aloha --set slots=1 --set activity.load=40 --frames 8000",
                "simulate_rounds_in_global_memory",
            ),
        ):
            with self.subTest(kernel):
                usual, slow = (
                    profile(f"evaluate {line}", PTX_MILLISECONDS=time)["kernels"][kernel]["launches"]
                    for time in ("1", "400")
                )
                self.assertGreater(slow, usual + 4)

    def test_integers_and_counts_for_each_packet(self):
        fixed_cost = self_check()
        for scenario, frames, instructions, sectors in (
            ("paper-4", 20480, 9, 1),
            ("paper-4-fading", 20480, 24, 1),
            ("large", 1024, 16, 4),
            ("large --set channel.model=fading", 1024, 24, 4),
            ("large --set receiver.combiner=mmse", 512, 37, 4),
            ("large --set receiver.cancellation=iterative", 512, 37, 4),
            ("large --set receiver.cancellation=iterative --set channel.model=fading", 512, 45, 4),
            ("large --set code={bits=72,symbols=32}", 256, 30, 4),
            ("irsa", 512, 60, 2),
            ("irsa-capture", 128, 230, 4),
        ):
            with self.subTest(scenario):
                line = f"evaluate {scenario} --method {'irsa' if 'irsa' in scenario else 'aloha'} --frames {frames}"
                run = profile(line)
                self.assertEqual(run["result"] | {"backend": "cpu"}, on_cpu(line))
                for name, most in (("warp_instructions", instructions), ("global_sectors", sectors)):
                    self.assertLessEqual((run[name] - fixed_cost[name]) / run["result"]["active"], most, name)

    def test_a_send_costs_under_twice_a_packet(self):
        line = "evaluate large --method aloha --set retransmission.attempts=2 --frames 2048"
        fixed_cost = self_check()["warp_instructions"]
        single = profile("evaluate large --method aloha --frames 512")
        retries = profile(line)
        self.assertEqual(retries["result"] | {"backend": "cpu"}, on_cpu(line))
        packet = (single["warp_instructions"] - fixed_cost) / single["result"]["active"]
        sends = retries["result"]["active"] * retries["result"]["sends_per_packet"]["mean"]
        self.assertLessEqual((retries["warp_instructions"] - fixed_cost) / sends, 2 * packet)

    def test_other_receivers_and_repetition_give_the_cpus_results(self):
        for line in (
            "irsa --method irsa --frames 40 --per-device",
            "irsa --set slots=8192 --set activity.devices=6000 --method irsa --frames 2",
            "irsa-capture --method irsa --frames 10",
            "coded-aloha --method irsa --frames 40",
            "real-radio --set receiver.combiner=mmse --set antennas=64 --set slots=2 --method aloha --frames 2",
            "satellite --method irsa --frames 4",
            "crdsa --method irsa --set activity.poisson=10 --sampling importance --frames 300",
            # With so many frames, the proposal is tuned on the card too.
            "crdsa --method slotted-aloha --set activity.poisson=1e-5 --sampling importance --frames 10000",
            "patterns --method search --effort 0.0003 --frames 100",
            "retries --method slotted-aloha --frames 300 --per-device",
        ):
            with self.subTest(line):
                self.assertEqual(profile(f"evaluate {line}")["result"] | {"backend": "cpu"}, on_cpu(f"evaluate {line}"))

    def test_training_stays_on_the_card_and_equals_the_cpus(self):
        network = "large --set activity.devices=2000 --set activity.load=32 --frames 1"
        with tempfile.TemporaryDirectory() as folder:
            runs = []
            for method in ("adagrad-l1 --batch 20 --train-frames 40", "adagrad-l1 --batch 20 --train-frames 120"):
                runs.append(profile(f"optimize {network} --method {method} -o {folder}/card.csv"))
            on_cpu(f"optimize {network} --method {method} -o {folder}/cpu.csv")
            self.assertEqual(Path(folder, "card.csv").read_text(), Path(folder, "cpu.csv").read_text())
        moved = [run["bytes_to_card"] + run["bytes_from_card"] for run in runs]
        rows_up_and_gradient_down = 2000 * 128 * 16
        self.assertLess((moved[1] - moved[0]) / 4, rows_up_and_gradient_down / 100)

    def test_the_host_runs_ahead_of_the_steps_of_algorithm_1(self):
        line = "evaluate medium --method adagrad --batch 2 --train-frames 400 --frames 1"
        run = profile(line)
        self.assertEqual(run["result"] | {"backend": "cpu"}, on_cpu(line))
        steps = run["kernels"]["update_devices"]["launches"] - self_check()["kernels"]["update_devices"]["launches"]
        self.assertEqual(steps, 200)
        self.assertLess(run["waits"] - self_check()["waits"], steps / 10)

    def test_the_search_uploads_its_frames_once_and_equals_the_cpus(self):
        line = "evaluate medium --method search --effort 0.002 --frames 1000"
        run = profile(line)
        self.assertEqual(run["result"] | {"backend": "cpu"}, on_cpu(line))
        # The search ends by meeting this baseline, which uploads a plan for each ladder that it tries.
        fixed_cost = profile("evaluate medium --method aloha-inversion --effort 0.002 --frames 1000")
        steps = run["kernels"]["score_candidates"]["launches"] - fixed_cost["kernels"]["score_candidates"]["launches"]
        # Each of the 200 devices is in the pool about 800 times, and in the smallest batch 30 times.
        pool, smallest_batch = (4 * 200 * samples for samples in (800, 30))
        self.assertLess((run["bytes_to_card"] - fixed_cost["bytes_to_card"] - pool) / steps, smallest_batch)

    def test_one_slow_launch_leaves_the_grid_full(self):
        line = "evaluate paper-4 --method aloha --frames 30000"
        before = self_check()["kernels"]
        slow = str(sum(counts["launches"] for counts in before.values()) + 3)
        usual, slowed = (
            profile(line, **machine)["kernels"]["simulate_frames"] for machine in ({}, {"PTX_SLOW_LAUNCH": slow})
        )
        self.assertIn(slowed["launches"] - usual["launches"], (1, 2))
        self.assertEqual(slowed["blocks"] - usual["blocks"], 4 * (slowed["launches"] - usual["launches"]))

    def test_every_kernel_half_fills_an_sm_86_card(self):
        ptxas = Path(os.environ.get("NVCC", "/usr/local/cuda/bin/nvcc")).with_name("ptxas")
        # The most that is asked for at launch, by the frame and round kernels, and by training on 128 slots.
        dynamic_bytes = {"simulate_frames": 128 * 28 * 4, "sampled_gradients": 512, "score_candidates": 512}
        dynamic_bytes |= {"decode_candidates": 512, "_roundsILNS1_6MemoryE0": 45 << 10}
        paths = list(Path(PROGRAM).parent.glob("tests/ptx/**/kernels_ptx.dir/**/*.ptx"))
        self.assertTrue(paths)
        for path in paths:
            said = subprocess.run(
                [ptxas, "-v", "-arch=sm_86", path, "-o", os.devnull], capture_output=True, text=True
            ).stderr
            for name, report in re.findall(r"entry function '(\w+)'(.*?Used [^\n]*)", said, re.DOTALL):
                threads = int(re.search(rf"\.entry {name}\(.*?\.maxntid (\d+)", path.read_text(), re.DOTALL)[1])
                registers = (int(re.search(r"Used (\d+) registers", report)[1]) + 7) // 8 * 8
                shared = 1024 + sum(map(int, re.findall(r"(\d+) bytes smem", report)))
                shared += sum(size for kernel, size in dynamic_bytes.items() if kernel in name)
                blocks = min(65536 // (registers * threads), 102400 // shared, 1536 // threads)
                print(f"{name[:50]}: {registers} registers, {shared} bytes, occupancy {blocks * threads / 1536:.0%}")
                # Two kernels work in double precision, whose few units a third of the threads keep busy.
                in_double = "steer_frames" in name or "weigh_frames" in name
                self.assertGreaterEqual(blocks * threads, 512 if in_double else 768, name)
                self.assertIn(" 0 bytes spill stores", report, name)
