"""Runs what the manual shows. In a page, `sh` and `python` blocks are run in order, and a block whose
fence names a file is saved under that name. `console` blocks, which install things or need a cluster, are not.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

from support import GFRA, ROOT, ProgramTest


class Docs(ProgramTest):
    def test_the_commands_run(self):
        path = f"{Path(GFRA).parent}{os.pathsep}{os.environ['PATH']}"
        (self.folder / "scenarios").symlink_to(ROOT / "scenarios")
        runners = {"sh": ["bash", "-euc"], "python": [sys.executable, "-c"]}
        ran = 0
        for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
            for kind, name, body in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text(), re.M | re.S):
                if name:
                    self.write(name, body)
                elif kind in runners:
                    options = {"cwd": self.folder, "env": os.environ | {"PATH": path}, "text": True}
                    done = subprocess.run([*runners[kind], body], capture_output=True, check=False, **options)
                    self.assertEqual(done.returncode, 0, f"{page.name}:\n{body}\n{done.stderr}")
                    ran += 1
        self.assertGreater(ran, 8)

    def test_the_links_lead_somewhere(self):
        for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
            for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")
