import json
import subprocess
import sys

import pytest


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the package's own `gfra` command, and returns its JSON."""

    def run(line):
        return json.loads(subprocess.check_output([sys.executable, "-m", "gfra", *line.split(), "--json"]))

    return run
