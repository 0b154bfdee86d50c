"""Nothing that gfra writes destroys what was there."""

import gzip
import json
import os
import shlex
import signal
import subprocess
import time

from support import GFRA, ScenarioTest

QUICK = "paper-1 --method greedy"


class Outputs(ScenarioTest):
    def test_standard_output_is_appended_to(self):
        for name in ("/dev/stdout", "/dev/fd/1", "-", "log"):
            self.write("log", "earlier\n")
            with (self.folder / "log").open("a") as log:
                command = [GFRA, "compare", "paper-1", "--methods", "aloha", "--csv", name]
                subprocess.run(command, stdout=log, cwd=self.folder, check=True)
            text = self.read("log")
            self.assertTrue(text.startswith("earlier\npaper-1\n"), name)
            self.assertIn("\nscenario,method,", text)

    def test_links_stay_links(self):
        for name, target in (("null", "/dev/null"), ("dangling", "made.json")):
            (self.folder / name).symlink_to(target)
            self.gfra(f"optimize {QUICK} -o {name}")
            self.assertTrue((self.folder / name).is_symlink())
        self.assertIn("slots", self.read("made.json"))

    def test_a_read_only_file_is_kept(self):
        self.write("a.json", "old")
        (self.folder / "a.json").chmod(0o444)
        self.assertIn("read-only", self.gfra(f"optimize {QUICK} -o a.json", 1))
        self.assertEqual(self.read("a.json"), "old")

    def test_no_input_is_overwritten_by_any_path(self):
        self.write("p.csv", "0.1\n0.2\n")
        self.scenario("probabilities = 'p.csv'", model="fixed")
        self.gfra("optimize s.toml -o a.json")
        (self.folder / "soft.svg").symlink_to("s.toml")
        os.link(self.folder / "p.csv", self.folder / "hard")
        self.write("results.csv", "scenario = 's.toml'\nmethods = ['aloha']")
        before = {path: path.read_bytes() for path in self.folder.iterdir()}
        for line in (
            "optimize s.toml -o s.toml",
            f"optimize s.toml -o ../{self.folder.name}/p.csv",
            "optimize s.toml -o b.json --plot soft.svg",
            "optimize s.toml --start a.json -o b.json --curve a.json",
            "optimize s.toml -o b.csv --curve ./b.csv",
            "cleanup s.toml --allocation a.json -o hard",
            "compare paper-1 s.toml --csv p.csv",
            "sweep results.csv -o .",
        ):
            self.assertRegex(self.gfra(line, 2), "would overwrite|two outputs", line)
        self.assertEqual({path: path.read_bytes() for path in self.folder.iterdir()}, before)
        self.gfra("cleanup s.toml --allocation a.json -o a.json")

    def test_unfinished_work_is_marked_and_put_beside(self):
        for name in ("a.json", "a.csv"):
            self.write(name, "finished")
            process = self.start(f"optimize medium --effort 1000 --train-frames 1e4 -o {name}")
            time.sleep(2)
            process.send_signal(signal.SIGINT)
            beside = name.replace(".", ".interrupted.")
            self.assertIn(beside, process.communicate(timeout=60)[1])
            self.assertEqual(self.read(name), "finished")
            self.assertIn("unfinished", self.run_gfra(f"evaluate medium --allocation {beside} --frames 9")[2])

    def test_a_flag_is_no_file_name(self):
        for flags in ("-o --json", "-o a --plot -o b", "-o"):
            self.assertIn("needs a value", self.gfra(f"optimize {QUICK} {flags}", 2))
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_gzipped_names(self):
        for name, start in (("a.csv.gz", b"device,slot"), ("a.json.gz", b"{")):
            made = self.result(f"optimize {QUICK} -o {name}")
            self.assertTrue(gzip.decompress((self.folder / name).read_bytes()).startswith(start))
            self.assertEqual(
                self.result(f"evaluate paper-1 --allocation {name} --exact")["throughput"], made["throughput"]
            )

    def test_names_with_a_dash_rerun(self):
        self.scenario("probabilities = [0.5, 0.5]")
        (self.folder / "s.toml").rename(self.folder / "--s.toml")
        self.write("--a", '{"slots": [0, 0], "powers": [3, 6]}')
        first = json.loads(self.gfra("evaluate --allocation=--a --frames 99 --json -- --s.toml"))
        self.assertEqual(json.loads(self.gfra([*shlex.split(first["command"])[1:], "--json"])), first)
