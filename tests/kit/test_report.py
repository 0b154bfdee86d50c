"""The kit's report on programs that are made to fail in the ways that a real card might."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
REPORTER = os.environ.get("GFRA_GPU_REPORT", HERE.parents[1] / "build/tests/kit/gpu_report")
BACKEND = {"hardware": "fake", "usable": True, "frames_per_second": {"large": 1e6}}
DOCTOR = {"threads": 2, "backends": [BACKEND | {"name": "cpu"}, BACKEND | {"name": "cuda"}]}
GFRA = f"""
for word; do case $before in -o) made=$word ;; --backend) backend=$word ;; esac; before=$word; done
decoded=7
[ "$backend" = cuda ] && case "$*" in *"${{WRONG:-nothing}}"*) decoded=8 ;; esac
[ "$backend" = auto ] && backend=${{AUTO:-cuda}}
case $1 in
  doctor) echo '{json.dumps(DOCTOR)}' ;;
  evaluate) echo "{{\\"backend\\": \\"$backend\\", \\"decoded\\": $decoded}}" ;;
  optimize) echo $decoded >"$made" ;;
  sweep) mkdir "$made" && echo $decoded >"$made/results.csv" ;;
esac
"""
TESTS = """
[ -n "$HANG" ] && { sleep 600 & echo $! >"$HANG"; wait; }
echo '{"testsuites": [{"testsuite": [{"name": "Agrees", "result": "'${RESULT:-COMPLETED}'"}]}]}' >tests.json
"""
TOOL = """
while [ "${1##*/}" != gpu_tests ]; do
  case $1 in --log-file) echo simulate_shared_tiles >"$2" ;; "${FINDS:-nothing}") exit 1 ;; esac
  shift
done
exec "$@"
"""


class Report(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="a kit ")
        self.addCleanup(folder.cleanup)
        self.kit = Path(folder.name)
        scripts = {"bin/gfra": GFRA, "bin/gpu_tests": TESTS, "tools/nvidia-smi": "echo a card"}
        for name, text in (scripts | {"tools/compute-sanitizer": TOOL, "tools/ncu": TOOL}).items():
            (self.kit / name).parent.mkdir(exist_ok=True)
            (self.kit / name).write_text("#!/bin/sh\n" + text)
            (self.kit / name).chmod(0o755)
        shutil.copy(REPORTER, self.kit / "bin")
        shutil.copy(HERE / "run", self.kit)
        (self.kit / "logs").mkdir()

    def run_kit(self, program="./run", **environment):
        environment["PATH"] = f"{self.kit}/tools:{os.environ['PATH']}"
        return subprocess.run([program], cwd=self.kit, env=environment, capture_output=True, text=True)

    def failures(self, **environment):
        """By part."""
        shutil.rmtree(self.kit / "gpu-report", ignore_errors=True)
        done = self.run_kit(**environment)
        self.assertEqual(done.stdout, (self.kit / "gpu-report/report.txt").read_text())
        failed = dict(re.findall(r"^FAILED (.*?) +[\d.]+ s  (.*)", done.stdout, re.MULTILINE))
        self.assertEqual(done.returncode, 1 if failed else 0, done.stderr)
        return failed

    def test_a_good_card_passes_and_its_report_is_never_written_over(self):
        self.assertEqual(self.failures(), {})
        files = {path.name: path.read_text() for path in (self.kit / "gpu-report").iterdir()}
        self.assertEqual(set(files), {"report.txt", "log.txt", "ncu.csv"})
        for part in ("memcheck", "racecheck", "initcheck", "synccheck", "ncu", "search", "Algorithm 1", "retries"):
            self.assertRegex(files["report.txt"], f"ok +{part} ")
        (self.kit / "tools/link").symlink_to("../run")
        self.assertIn("holds a report already", self.run_kit("tools/link").stderr)
        self.assertEqual((self.kit / "gpu-report/report.txt").read_text(), files["report.txt"])

    def test_a_skipped_test_is_a_failure(self):
        self.assertEqual(self.failures(RESULT="SKIPPED")["tests"], "Agrees was skipped")

    def test_a_difference_is_shown_with_its_numbers(self):
        for wrong, part in (("importance", "importance sampling"), ("adagrad", "Algorithm 1")):
            failures = self.failures(WRONG=wrong)
            self.assertEqual(list(failures), [part])
            self.assertRegex(failures[part], "CPU has `.*7`, and the card `.*8`")
        self.assertIn("a sweep of retries", self.failures(WRONG="sweep.toml"))

    def test_a_card_that_default_flags_never_reach_is_a_failure(self):
        self.assertEqual(list(self.failures(AUTO="cpu")), ["default flags"])

    def test_a_sanitizers_finding_is_a_failure(self):
        self.assertEqual(list(self.failures(FINDS="racecheck")), ["racecheck"])

    def test_a_part_that_hangs_is_stopped_with_its_children_and_the_rest_go_on(self):
        failures = self.failures(HANG=f"{self.kit}/child", GFRA_KIT_SECONDS="10")
        self.assertIn("was stopped", failures["tests"])
        self.assertIn("search", (self.kit / "gpu-report/report.txt").read_text())
        status = Path("/proc", (self.kit / "child").read_text().strip(), "stat")
        self.assertTrue(not status.exists() or ") Z " in status.read_text())

    def test_parts_that_get_no_time_are_failures(self):
        self.assertIn("no time left", self.failures(GFRA_KIT_SECONDS="1e-9")["search"])
