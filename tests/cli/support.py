"""Runs the real program in a scratch folder."""

import csv
import json
import os
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
GFRA = os.environ.get("GFRA", str(ROOT / "build" / "gfra"))
MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none"]
AS_ROOT = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


class ProgramTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def start(self, line, before=(), **options):
        command = [*before, GFRA, *(line.split() if isinstance(line, str) else line)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen(command, cwd=self.folder, **pipes, **options)
        self.addCleanup(process.kill)
        return process

    def run_gfra(self, line, feed=None, **options):
        """Returns the status, standard output and standard error."""
        process = self.start(line, stdin=subprocess.PIPE if feed else None, **options)
        out, err = process.communicate(feed, timeout=300)
        return process.returncode, out, err

    def gfra(self, line, status=0, **options):
        """Returns standard output on success, and standard error otherwise."""
        ended, out, err = self.run_gfra(line, **options)
        self.assertEqual(ended, status, err)
        return err if status else out

    def stop_while_scoring(self, line, output):
        """Runs a sweep into `output` for ever longer, until a stop has left it further on than the one before."""
        kept = set()
        seconds = 0.05
        while len(kept) < 2:
            sweep = self.start(f"{line} -o {output} --threads 1")
            time.sleep(seconds := seconds * 1.5)
            sweep.send_signal(signal.SIGTERM)
            said = sweep.communicate()[1]
            self.assertNotEqual(sweep.returncode, 0, "the sweep ended before it could be stopped")
            self.assertNotIn("error", said)
            kept |= {path.read_bytes() for path in self.folder.glob(f"{output}/points/*/*.simulating.checkpoint")}

    def rows(self, name):
        return list(csv.DictReader(self.read(name).splitlines()))

    def result(self, line):
        return json.loads(self.gfra(line + " --json"))

    def write(self, name, text):
        (self.folder / name).write_text(text)

    def read(self, name):
        return (self.folder / name).read_text()

    def assert_extends(self, name, stored):
        """The CSV holds all that was stored, in the same places, and perhaps more columns after it."""
        lines = self.read(name).splitlines()
        self.assertEqual(len(lines), len(stored.splitlines()))
        for line, old in zip(lines, stored.splitlines(), strict=True):
            self.assertTrue(f"{line},".startswith(f"{old},"), f"{line} does not extend {old}")


class ScenarioTest(ProgramTest):
    """For tests that differ only in a scenario's activity and channel."""

    def scenario(self, activity, channel="", model="fading"):
        radio = "slots = 2\nantennas = 2\nsinr_threshold = 1\nnoise_power = 0.01\nmax_power = 6\n"
        self.write("s.toml", f"{radio}[activity]\n{activity}\n[channel]\nmodel = '{model}'\n{channel}\n")

    def describe(self, activity, channel=""):
        """Returns the description and the warnings."""
        self.scenario(activity, channel)
        status, out, err = self.run_gfra("describe s.toml --json")
        self.assertEqual(status, 0, err)
        return json.loads(out), err

    def refusal(self, activity, channel=""):
        self.scenario(activity, channel)
        return self.gfra("describe s.toml", 2)
