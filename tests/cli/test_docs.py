"""Runs what the manual shows, page by page and in order.

A block whose fence names a file is saved under that name. `sh` and `python` blocks are run, and a page's Python blocks
share their variables. A block marked `sh slow` runs with a tiny budget. `console` blocks install things or need a
cluster, so other checks run them, and this one sees that they do.
"""

import contextlib
import io
import os
import re
import subprocess
import warnings
from pathlib import Path

from support import GFRA, ROOT, ProgramTest

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
ON_A_TINY_BUDGET = """gfra() {
  case $1 in
    sweep) command gfra "$@" --set frames=100 --set effort=0.001 --set train_frames=50 --set sampling=plain ;;
    optimize) command gfra "$@" --frames 100 --effort 0.001 ;;
    solve) command gfra "$@" --relative-precision 0.5 ;;
    compare) command gfra "$@" --frames 100 --effort 0.001 --train-frames 50 --draws 1 ;;
    *) command gfra "$@" ;;
  esac
}
"""


def blocks_of(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.M | re.S)


class Docs(ProgramTest):
    def run_shell(self, body):
        environment = os.environ | {"PATH": f"{Path(GFRA).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(["bash", "-euc", body], env=environment, capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, f"{body}\n{done.stderr}")

    def test_the_commands_run(self):
        self.addCleanup(os.chdir, os.getcwd())
        ran = 0
        for page in PAGES:
            (self.folder / page.stem).mkdir()
            os.chdir(self.folder / page.stem)
            Path("scenarios").symlink_to(ROOT / "scenarios")
            variables = {}
            for kind, name, body in blocks_of(page):
                with self.subTest(page=page.name, block=body[:60]):
                    if kind == "sh":
                        self.run_shell(ON_A_TINY_BUDGET + body if name == "slow" else body)
                    elif kind == "python":
                        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
                            warnings.simplefilter("error", UserWarning)
                            exec(body, variables)
                    elif name:
                        Path(name).write_text(body)
                        self.assertGreater(page.read_text().count(name), 1, f"nothing uses {name}")
                    else:
                        self.assertIn(kind, ("console", "text", "cmake"))
                ran += kind in ("sh", "python")
        self.assertGreater(ran, 20)

    def test_other_checks_run_the_rest(self):
        checks = [
            ROOT / ".ci/run",
            ROOT / "scripts/test",
            ROOT / "scripts/check-kit",
            ROOT / "scripts/check-install",
            ROOT / "scripts/check-conda",
            ROOT / "examples/library/CMakeLists.txt",
        ]
        checked = "".join(
            path.read_text() for path in [*checks, *ROOT.glob("tests/*/test_*.py")] if path.name != "test_docs.py"
        )
        for page in PAGES:
            for line in (
                line for kind, _, body in blocks_of(page) if kind in ("console", "cmake") for line in body.splitlines()
            ):
                command = re.match(r"(?:sbatch )?(?:scripts/)?([\w.-]+(?: install| --install)?)", line)
                self.assertIn(command[1], checked, f"{page.name}: {line}")

    def test_the_links_lead_somewhere(self):
        for page in PAGES:
            for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text()):
                path = page.parent / target if target else page
                self.assertTrue(path.exists(), f"{page.name}: {target}")
                if anchor:
                    headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
                    self.assertIn(
                        anchor, [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings], page.name
                    )
