"""Runs the real program in a scratch folder."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
GFRA = os.environ.get("GFRA", str(ROOT / "build" / "gfra"))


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

    def gfra(self, line, status=0, **options):
        """Returns standard output on success, and standard error otherwise."""
        process = self.start(line, **options)
        out, err = process.communicate(timeout=300)
        self.assertEqual(process.returncode, status, err)
        return err if status else out

    def result(self, line):
        return json.loads(self.gfra(line + " --json"))

    def write(self, name, text):
        (self.folder / name).write_text(text)

    def read(self, name):
        return (self.folder / name).read_text()
