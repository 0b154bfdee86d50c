"""Figures, read back from their SVG."""

import csv
import itertools
import os
import re
import shutil
import unittest
from xml.etree import ElementTree

from support import ProgramTest

SHARE = "normalized_throughput,normalized_throughput_low,normalized_throughput_high"
SVG = "{http://www.w3.org/2000/svg}"


@unittest.skipUnless(shutil.which("gnuplot"), "needs gnuplot")
class Figures(ProgramTest):
    def texts(self, line):
        """Each text of the figure, with where it is anchored."""
        self.gfra([*(line.split() if isinstance(line, str) else line), "-o", "f.svg"])
        root = ElementTree.parse(self.folder / "f.svg").getroot()
        width, height = map(float, root.get("viewBox").split()[2:])
        placed = []
        for group in root.iter(SVG + "g"):
            for text in group.findall(SVG + "text"):
                x, y = map(float, re.match(r"translate\((.*?),(.*?)\)", group.get("transform")).groups())
                placed.append(("".join(text.itertext()).strip(), x, y))
                self.assertTrue(0 < x < width and 0 < y < height, placed[-1])
        return placed

    def words(self, line):
        return [text for text, _, _ in self.texts(line)]

    def test_axes_have_words_and_units_and_the_intervals_are_named(self):
        grid = "grid = {power_error_db = [1, 2, 3], slots = [2, 3]}"
        self.write("s.toml", f"scenario = 'paper-1'\nmethods = ['aloha']\nframes = 9999\n{grid}")
        self.gfra("sweep s.toml -o out")
        words = self.words("plot out/results.csv --y packet_loss")
        self.assertLessEqual({"Packet loss", "Power error (dB)", "Slots = 3", "Bands are 95% intervals."}, set(words))
        self.gfra("compare patterns --methods crdsa,irsa --frames 99 --csv c.csv")
        self.assertIn("Black bars are 95% intervals.", self.words("plot c.csv --y packet_loss"))

    def test_the_users_own_terminal_does_not_matter(self):
        line = "compare patterns --methods crdsa --frames 99 --plot f.svg"
        self.gfra(line, env=os.environ | {"GNUTERM": "x11"})
        self.assertIn("crdsa", self.read("f.svg"))

    def test_tick_labels_stay_apart(self):
        rows = "".join(f"{1_000_000 + 125 * x},{panel},a,0.5,0.5,0.5\n" for x in range(30) for panel in (1, 2))
        self.write("r.csv", f"activity.devices,slots,method,{SHARE}\n{rows}")
        ticks = sorted(x for text, x, _ in self.texts("plot r.csv") if re.fullmatch(r"100\d{4}", text))
        self.assertGreaterEqual(len(ticks), 4)
        self.assertGreater(min(b - a for a, b in itertools.pairwise(ticks)), 7 * 7)

    def test_one_point_and_nearly_equal_values_get_a_range(self):
        for values in ([0.5], [1, 1], [1, 1 - 1e-15], [0.5, 0.5000004], [0, 0]):
            rows = "".join(f"{x},a,{value!r},{value!r},{value!r}\n" for x, value in enumerate(values))
            self.write("r.csv", f"slots,method,{SHARE}\n{rows}")
            for y in ("normalized_throughput", "packet_loss"):
                placed = self.texts(f"plot r.csv --y {y}")
                ticks = max(([text for text, x, _ in placed if x == at] for _, at, _ in placed), key=len)
                self.assertGreaterEqual(len(set(ticks)), 2, (values, y))
                self.assertEqual(len(set(ticks)), len(ticks), (values, y))

    def test_names_stay_text(self):
        name = "=a`touch o`\"';$x_1%d@{b}^<é&#x41;私\\n"
        with open(self.folder / "r.csv", "w", newline="") as file:
            rows = [[name, "p", name, 0.5, 0.4, 0.6], ["b", "p", name, 1, 0.9, 1], ["c", "q&#x_1", name, 1, 0.9, 1]]
            csv.writer(file).writerows([["kind", "site", "method", *SHARE.split(",")], *rows])
        words = self.words(["plot", "r.csv", "--y", "packet_loss", "--title", name])
        self.assertEqual(words.count(name), 4)  # The title, the key, and a tick in each panel.
        self.assertIn("Site = q&#x_1", words)
        self.write("c.csv", f"scenario,method,{SHARE}\nx_1^2,y_1^2,1,1,1")
        self.assertLessEqual({"x_1^2", "y_1^2"}, set(self.words("plot c.csv")))
        self.assertFalse((self.folder / "o").exists())
        for ending, start in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
            self.gfra(f"plot r.csv -o f.{ending}")
            self.assertTrue((self.folder / f"f.{ending}").read_bytes().startswith(start))

    @unittest.skipUnless(os.path.isdir("/usr/share/fonts/truetype/dejavu"), "needs the DejaVu fonts")
    def test_a_character_that_no_font_has_is_drawn_as_its_number(self):
        self.write(
            "fonts.conf",
            f"<fontconfig><dir>/usr/share/fonts/truetype/dejavu</dir><cachedir>{self.folder}</cachedir></fontconfig>",
        )
        drawn = []
        for name in ("é私", "é<U+79C1>"):
            self.write("r.csv", f"slots,method,{SHARE}\n1,{name},1,1,1")
            _, _, said = self.run_gfra(
                "plot r.csv -o f.png", env=os.environ | {"FONTCONFIG_FILE": str(self.folder / "fonts.conf")}
            )
            self.assertEqual("fonts-noto-cjk" in said, "私" in name)
            drawn.append((self.folder / "f.png").read_bytes())
        self.assertEqual(*drawn)

    def test_a_file_that_pandas_has_saved_draws_the_same(self):
        try:
            import pandas
        except ImportError:
            self.skipTest("needs pandas")
        self.write(
            "s.toml",
            "scenario = 'paper-1'\nmethods = ['aloha', 'greedy']\ngrid = {antennas = [1, 2], slots = [2, 3, 4]}",
        )
        self.gfra("sweep s.toml -o out")
        expected = self.texts("plot out/results.csv")
        frame = pandas.read_csv(self.folder / "out/results.csv")
        for changed in (
            frame,
            frame.iloc[:, ::-1],
            frame.sort_index(axis=1),
            frame.set_index("method"),
            frame.reset_index().assign(note=range(12)),
        ):
            changed.to_csv(self.folder / "p.csv")
            self.assertEqual(self.texts("plot p.csv"), expected)
        self.assertNotIn("aloha", self.words("plot p.csv --methods greedy"))
        self.assertIn("did you mean `greedy`", self.gfra("plot p.csv --methods gredy -o f.svg", 2))

    def test_an_existing_allocation(self):
        self.write("a.json", '{"patterns": [[0], [0, 1], [1], [1], [0]], "powers": [6, 6, 6, 6, 6]}')
        self.assertIn("Received power over noise (dB)", self.words("plot paper-1 --allocation a.json"))
        self.assertIn("Device", self.words("plot paper-1 --set receiver.model=collision --allocation a.json"))
        self.gfra("evaluate paper-1 --allocation a.json --plot g.svg")
        self.assertIn("SINR threshold", self.read("g.svg"))
