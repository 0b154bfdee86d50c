"""However a sweep is run, killed or split, results.csv has the same bytes."""

import csv
import json
import random
import resource
import shutil
import signal
import subprocess
import time
import unittest

from support import AS_ROOT, GFRA, MPIRUN, ROOT, ProgramTest

SWEEP = """scenario = "paper-4-hard"
methods = ["aloha", "adagrad"]
draws = 2
train_frames = 30000
precision = 0.0003
[grid]
channel.model = ["fixed", "fading"]
slots = [2, 3]
"""
LONG = """scenario = "paper-4-fading"
methods = ["adagrad"]
train_frames = 5e5
frames = 2e8
"""


class Sweeps(ProgramTest):
    def unbroken(self, text=SWEEP):
        self.write("s.toml", text)
        self.gfra("sweep s.toml -o whole")
        return self.read("whole/results.csv")

    def test_threads_shards_and_rivals(self):
        expected = self.unbroken()
        self.assertEqual(len(expected.splitlines()), 9)
        for shard in range(3):
            self.gfra(f"sweep s.toml -o part{shard} --shard {shard}/3 --threads {shard + 1}")
        self.assertIn("shard 1/3", self.gfra("merge part0 part2 -o merged", 2))
        self.gfra("merge part0 part1 part2 -o merged")
        self.assertEqual(self.read("merged/results.csv"), expected)

        rivals = [self.start("sweep s.toml -o shared") for _ in range(2)]
        self.assertEqual([(rival.communicate(), rival.returncode)[1] for rival in rivals], [0, 0])
        self.assertEqual(self.read("shared/results.csv"), expected)

    @unittest.skipUnless(shutil.which("mpirun"), "needs MPI")
    def test_ranks(self):
        if not self.result("doctor --backend cpu")["mpi"]:
            self.skipTest("built without MPI")
        expected = self.unbroken()
        for ranks in ("1", "2", "3"):
            self.gfra(f"sweep s.toml -o on{ranks}", before=[*MPIRUN, "-n", ranks], env=AS_ROOT)
            self.assertEqual(self.read(f"on{ranks}/results.csv"), expected)
        self.assertEqual(
            self.gfra("sweep no.toml -o x", 2, before=[*MPIRUN, "-n", "2"], env=AS_ROOT).count("no.toml"), 1
        )
        cancelled = self.start("sweep s.toml -o mixed", before=[*MPIRUN, "-n", "3"], env=AS_ROOT)
        time.sleep(1.5)
        cancelled.terminate()
        cancelled.communicate()
        self.gfra("sweep s.toml -o mixed", before=[*MPIRUN, "-n", "2"], env=AS_ROOT)
        self.assertEqual(self.read("mixed/results.csv"), expected)

    @unittest.skipUnless(shutil.which("mpirun"), "needs MPI")
    def test_ranks_share_one_point_with_an_objective_or_a_target(self):
        for name, text in enumerate(
            (
                "scenario = 'medium'\nmethods = ['aloha']\nframes = 2e6\nset.objective.maximize = 'worst-device'",
                "scenario = 'medium'\nmethods = ['aloha']\nprecision = 5e-4\nset.objective.weights = 2",
                "scenario = 'medium'\nmethods = ['search']\neffort = 0.01\n"
                "solve = { vary = 'activity.load', range = [2, 40], packet_loss = 0.1 }",
            )
        ):
            self.write("s.toml", text)
            self.gfra(f"sweep s.toml -o alone{name}")
            self.gfra(f"sweep s.toml -o shared{name}", before=[*MPIRUN, "-n", "3"], env=AS_ROOT)
            self.assertEqual(self.read(f"shared{name}/results.csv"), self.read(f"alone{name}/results.csv"))
            self.assertEqual(list(self.folder.glob(f"shared{name}/points/*/*.checkpoint")), [])

    def test_kills_at_random_moments(self):
        expected = self.unbroken()
        moments = random.Random(1)
        for _ in range(8):
            process = self.start("sweep s.toml -o broken")
            time.sleep(moments.uniform(0.01, 0.4))
            process.kill()
            process.communicate()
            for path in (self.folder / "broken").rglob("*.json"):
                json.loads(path.read_text())
        self.gfra("sweep s.toml -o broken")
        self.assertEqual(self.read("broken/results.csv"), expected)

    def test_resumes_within_training_and_within_an_evaluation(self):
        expected = self.unbroken(LONG)
        process = self.start("sweep s.toml -o broken --threads 1")
        while not list(self.folder.glob("broken/points/*/*.training.checkpoint")):
            time.sleep(0.1)
            self.assertIsNone(process.poll(), "the sweep ended before it could be killed")
            # The two seconds between checkpoints pass, and no work is done in them.
            process.send_signal(signal.SIGSTOP)
            time.sleep(2)
            process.send_signal(signal.SIGCONT)
        process.kill()
        process.communicate()
        self.stop_while_scoring("sweep s.toml", "broken")
        shutil.copytree(self.folder / "broken", self.folder / "silenced")
        self.gfra("sweep s.toml -o broken")
        self.assertEqual(self.read("broken/results.csv"), expected)

        # With the powers turned off, only frames that were kept from before the signal deliver anything.
        (path,) = self.folder.glob("silenced/points/*/*.allocation.json")
        path.write_text(json.dumps(json.loads(path.read_text()) | {"powers": [1e-9] * 8}))
        self.gfra("sweep s.toml -o silenced")
        (row,) = csv.DictReader(self.read("silenced/results.csv").splitlines())
        self.assertGreater(float(row["normalized_throughput"]), 1e-3)

    def test_a_wider_grid_runs_only_the_new_points(self):
        before = self.unbroken()
        self.write("s.toml", SWEEP.replace("[2, 3]", "[1, 2.0, 3]"))
        self.assertEqual(self.result("sweep s.toml -o whole --dry-run")["to_do"], 8)
        self.assertEqual(self.result("sweep s.toml -o whole")["units_run"], 8)
        self.assertLess(set(before.splitlines()), set(self.read("whole/results.csv").splitlines()))

    def test_a_row_reruns_alone(self):
        rows = list(csv.DictReader(self.unbroken().splitlines()))
        for path in self.folder.glob("whole/points/*/point.json"):
            point = json.loads(path.read_text())
            line = point["rerun"]["adagrad"].removeprefix("gfra ")
            alone = self.result(line.replace("scenario.toml", str(path.with_name("scenario.toml"))))["rows"][0]
            wanted = {key: str(value) for key, value in point["settings"].items()} | {"method": "adagrad"}
            (row,) = (row for row in rows if wanted.items() <= row.items())
            self.assertEqual(float(row["throughput_high"]), alone["throughput"]["high"])

    def test_other_work_is_refused(self):
        self.unbroken('scenario = "paper-1"\nmethods = ["aloha"]\n')
        for change, words in (("seed = 2", "seed was 1"), ("set.antennas = 3", "antennas was 2")):
            self.write("t.toml", f'scenario = "paper-1"\nmethods = ["aloha"]\n{change}')
            self.assertIn(words, self.gfra("sweep t.toml -o whole", 2))
        self.gfra("sweep t.toml -o other")
        self.assertIn("different sweep", self.gfra("merge whole other -o merged", 2))

    def test_a_bad_value_stops_all_and_a_failing_point_only_itself(self):
        head = 'scenario = "paper-1"\nmethods = ["aloha"]\n[grid]\n'
        self.write("s.toml", head + "slots = [2, 0]")
        self.assertIn("s.toml:4: slots = 0", self.gfra("sweep s.toml -o out", 2))
        self.assertFalse((self.folder / "out").exists())
        self.write("s.toml", head + "sinr_threshold = [1, 1e6, 2]")
        self.assertIn("headroom", self.gfra("sweep s.toml -o out", 1))
        self.assertEqual(len(self.read("out/results.csv").splitlines()), 3)

    def test_a_full_disk_leaves_earlier_results(self):
        before = self.unbroken('scenario = "medium"\nmethods = ["aloha"]\nframes = 100\ngrid.slots = [8]')
        self.write("s.toml", self.read("s.toml").replace("[8]", "[8, 9]"))

        def tiny_disk():
            resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

        self.assertIn("free some space", self.gfra("sweep s.toml -o whole", 1, preexec_fn=tiny_disk))
        self.assertEqual(self.read("whole/results.csv"), before)

    def test_a_stored_folder_of_format_1_opens_whole(self):
        shutil.copytree(ROOT / "tests" / "data" / "format-1", self.folder, dirs_exist_ok=True)
        stored = self.read("folder/results.csv")
        self.assertEqual(self.result("sweep sweep.toml -o folder")["units_run"], 0)
        self.assert_extends("folder/results.csv", stored)
        for row in csv.DictReader(self.read("folder/results.csv").splitlines()):
            self.assertAlmostEqual(float(row["packet_loss"]), 1 - float(row["normalized_throughput"]))
        for path in self.folder.glob("folder/points/*/*.allocation.json"):
            self.gfra(f"evaluate {path.with_name('scenario.toml')} --allocation {path} --frames 10")

    def test_ranges(self):
        for key, text, values in (
            ("slots", "from = 2, to = 9, step = 3", [2, 5, 8]),
            ("slots", "from = 8, to = 2, count = 3", [8, 5, 2]),
            ("slots", "from = 1, to = 64, step = 4, scale = 'log'", [1, 4, 16, 64]),
            ("slots", "from = 1, to = 10, count = 8, scale = 'log'", [1, 2, 3, 4, 5, 7, 10]),
            ("sinr_threshold_db", "from = -0.3, to = 0.3, step = 0.1", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
            ("sinr_threshold_db", "from = 0, to = 5, count = 3", [0, 2.5, 5]),
            ("receiver.residual", "from = 1e-3, to = 0.1, count = 3, scale = 'log'", [0.001, 0.01, 0.1]),
        ):
            self.write("s.toml", f"scenario = 'paper-4-fading'\nmethods = ['aloha']\n[grid]\n{key} = {{ {text} }}")
            self.assertEqual([row["settings"][key] for row in self.result("sweep s.toml --dry-run")["work"]], values)
        for text, words in (
            ("from=1,to=2", "a step or a count"),
            ("from=1,to=2,step=0", "goes nowhere"),
            ("from=0,to=2,count=2,scale='log'", "above 0"),
            ("from=1,to=2,step=1e-9", "limit of"),
            ("from=1,to=2,stp=1", "`step`"),
        ):
            self.assertIn(words, self.gfra(f"sweep s.toml --dry-run --set grid.slots={{{text}}}", 2))

    def test_set_changes_the_sweep_or_its_scenario(self):
        head = "scenario = 'paper-4-fading'\nmethods = ['aloha']\n"
        expected = self.unbroken(head + "frames = 500\nset.sinr_threshold = 3\ngrid = {slots = [4], antennas = [1, 2]}")
        self.write("t.toml", head + "precision = 0.1\nset.sinr_threshold_db = 9\ngrid.slots = [2, 3]")
        self.gfra("sweep t.toml -o out --set frames=500 --set sinr_threshold=3 --set slots=4 --set grid.antennas=[1,2]")
        self.assertEqual(self.read("out/results.csv"), expected)
        self.assertIn("--set: unknown key", self.gfra("sweep t.toml -o other --set slot=4", 2))

    def test_your_own_allocations_join_a_sweep(self):
        before = self.unbroken("scenario = 'paper-4-fading'\nmethods = ['greedy']\nframes = 500\ngrid.slots = [2, 3]\n")
        for slots in (2, 3):
            self.gfra(f"optimize paper-4-fading --set slots={slots} --method greedy -o mine-{slots}.json")
        self.assertIn("mine-{slots}.json", self.gfra("sweep s.toml -o whole --allocation mine-3.json", 2))
        self.write("s.toml", self.read("s.toml") + "allocations.'../私.1' = 'mine-{slots}.json'")
        self.assertEqual(self.result("sweep s.toml -o whole")["units_run"], 2)
        self.assertEqual(
            self.read("whole/results.csv").replace("../私.1", "greedy").splitlines()[::2], before.splitlines()
        )
        point = next(self.folder.glob("whole/points/*/point.json"))
        line = json.loads(point.read_text())["rerun"]["../私.1"].replace("gfra", GFRA, 1) + " --json"
        (row,) = json.loads(subprocess.check_output(line, shell=True, cwd=point.parent))["rows"]
        self.assertIn(f",{row['throughput']['mean']},", before)
        self.gfra("optimize paper-4-fading --set slots=3 --method aloha -o mine-3.json")
        self.assertIn("mine-3.json has changed", self.gfra("sweep s.toml -o whole", 2))

    def test_repetition_gives_the_same_rows_however_it_is_run(self):
        head = "scenario = 'irsa'\nmethods = ['crdsa', 'irsa']\nrelative_precision = 0.05\n"
        expected = self.unbroken(head + "grid.activity.devices = [20, 150]")
        self.stop_while_scoring("sweep s.toml", "broken")
        self.gfra("sweep s.toml -o broken --threads 3")
        self.assertEqual(self.read("broken/results.csv"), expected)
        for row in csv.DictReader(expected.splitlines()):
            self.assertEqual(float(row["load_per_slot"]), int(row["activity.devices"]) / 200)
            self.assertLessEqual(
                float(row["packet_loss_high"]) - float(row["packet_loss_low"]), 0.1001 * float(row["packet_loss"])
            )


class LargeAllocations(ProgramTest):
    def test_uniform_rows_are_spelt_out_only_where_they_are_few(self):
        text = "scenario = 'large'\nmethods = ['aloha']\nframes = 100\nset.activity.load = 2\n"
        self.write("s.toml", text + "grid.activity.devices = [20, 10000]")
        self.gfra("sweep s.toml -o out")
        few, many = sorted(
            self.folder.glob("out/points/*/*.allocation.json"),
            key=lambda path: len(json.loads(path.read_text())["powers"]),
        )
        self.assertEqual(json.loads(few.read_text())["slot_probabilities"], [[1 / 128] * 128] * 20)
        self.assertEqual(json.loads(many.read_text())["slot_probabilities"], "uniform")
        scored = self.result(f"evaluate {many.parent}/scenario.toml --allocation {many} --frames 100")
        self.assertAlmostEqual(scored["throughput"]["mean"], float(self.rows("out/results.csv")[1]["throughput"]))
