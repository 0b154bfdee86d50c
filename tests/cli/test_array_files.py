"""Arrays: no row vanishes or goes to another device unremarked, and limits refuse early."""

import gzip
import itertools
import json
import math
import resource
import struct

from support import ROOT, ScenarioTest

DATA = ROOT / "tests" / "data"
# The channel that every file in data/arrays holds as H, by device and antenna.
CHANNEL = [[complex(d + 1, (a + 1) * (1 if d % 2 else -1)) for a in range(3)] for d in range(4)]


def matches(got, right):
    if isinstance(right, dict):
        return all(matches(got.get(key), value) for key, value in right.items())
    if isinstance(right, list):
        return len(got) == len(right) and all(map(matches, got, right))
    return math.isclose(got, right, rel_tol=1e-6) if isinstance(right, float) else got == right


def npy(shape, values):
    header = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {tuple(shape)}, }}\n".encode()
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + struct.pack(f"<{len(values)}d", *values)


class RealFiles(ScenarioTest):
    def test_each_is_right_or_says_what_is_wrong(self):
        cases = sorted((DATA / "files").glob("*/expected.json"))
        self.assertGreater(len(cases), 60)
        for path in cases:
            with self.subTest(path.parent.name):
                case = json.loads(path.read_text())
                self.folder = path.parent
                status, out, err = self.run_gfra([*case["arguments"], "--json"])
                self.assertIn(status, (0, 2))
                if not (status == 0 and "right" in case and matches(json.loads(out), case["right"])):
                    self.assertIn(case["or_say"], err)


class Columns(ScenarioTest):
    def probabilities(self, text, more=""):
        self.write("p.csv", text)
        described, warnings = self.describe(f"probabilities = 'p.csv'\n{more}")
        return described["probabilities"], warnings

    def test_ids_give_the_order(self):
        for text in (
            "device,probability\n3,0.3\n1,0.1\n2,0.2\n",
            "probability;Node ID\n0,3;2\n0,1;0\n0,2;1\n",
            ",device,p\n0,2,0.3\n1,0,0.1\n2,1,0.2\n",
            ",0\n2,0.3\n0,0.1\n1,0.2\n",
            "2,0.3\n0,0.1\n1,0.2\n",
            "a,0.1\n7f,0.2\nc,0.3\n",
            "id,p\n#1,0.1\n#2,0.2\n#3,0.3\n",
            "0,1,2\n0.1,0.2,0.3\n",
            'Export\n""\np\n0.1\n0.2\n0.3\n',
        ):
            self.assertEqual(self.probabilities(text), ([0.1, 0.2, 0.3], ""), text)

    def test_doubtful_rows_are_named(self):
        for text, values, place in (
            ("device,p\n0,0.1\n1,0.2\n4,0.4\n", [0.1, 0.2, 0.4], "p.csv:4"),
            ("device,p\nue2,0.1\nue0,0.2\nue1,0.4\n", [0.1, 0.2, 0.4], "p.csv:3"),
            ("device,p\na,0.1\nb,0.2\na,0.4\n", [0.1, 0.2, 0.4], "p.csv:4"),
            ("device,p\n1,0.1\n0,0.2\nSum:,0.3\nMean,0.15\n", [0.2, 0.1], "p.csv:4"),
            ("device,p\na,0.1\nb,0.2\n,0.3\n", [0.1, 0.2], "p.csv:4"),
            ("0.1\n0.2\n0.3\n0.6\n", [0.1, 0.2, 0.3, 0.6], "p.csv:4"),
            ("p\n0.1\n\n0.2\n0.4\n", [0.1, 0.2, 0.4], "p.csv:3"),
            ("probability\noops\n0.2\n0.4\n", [0.2, 0.4], "p.csv:2"),
            ("0\n0.2\n0.4\n", [0, 0.2, 0.4], "p.csv:1"),
        ):
            read, warnings = self.probabilities(text)
            self.assertEqual(read, values, text)
            self.assertIn(place, warnings, text)
        self.assertEqual(self.probabilities("0\n0.2\n0.4\n", "devices = 2"), ([0.2, 0.4], ""))
        self.assertEqual(self.probabilities("0\n0.2\n0.4\n", "devices = 3"), ([0, 0.2, 0.4], ""))

    def test_a_missing_value_is_refused_wherever_it_stands(self):
        for cell, row in itertools.product(("#DIV/0!", "#NV", "#WERT!", "NA", "null", "-", '""', "Err:502"), range(3)):
            cells = ["0.1", "0.2"]
            cells.insert(row, cell)
            self.write("p.csv", "\n".join(cells) + "\n")
            self.assertIn(f"p.csv:{row + 1}", self.refusal("probabilities = 'p.csv'"), cells)

    def test_a_mistyped_first_value_is_no_heading(self):
        for cell in ("about 0.4", "\uff10\uff0e\uff14", '""'):
            self.write("p.csv", f"p\n{cell}\n0.2\n")
            self.assertIn("p.csv:2", self.refusal("probabilities = 'p.csv'"), cell)

    def test_names_tie_files_together(self):
        self.write("p.csv", "device,probability\nAA:01,0.1\nAA:02,0.2\n")
        self.write("g.csv", "device,gain\naa02,2\naa09,9\naa01,1\n")
        described, warnings = self.describe("probabilities = 'p.csv'", "gains = 'g.csv'")
        self.assertEqual(described["mean_gains"], [1, 2])
        self.assertIn("1 of its rows", warnings)
        self.write("g.csv", "device,gain\naa02,2\naa09,9\n")
        self.assertIn('"AA:01"', self.refusal("probabilities = 'p.csv'", "gains = 'g.csv'"))

    def test_a_pipe_is_read_whole(self):
        self.scenario("probabilities = '/dev/stdin'")
        _, out, _ = self.run_gfra("describe s.toml --json", feed="0.125\n" * 30000)
        self.assertEqual(json.loads(out)["devices"], 30000)
        line = "evaluate paper-1 --set activity.probabilities=[1,1] --allocation /dev/stdin --exact --json"
        _, out, _ = self.run_gfra(line, feed="device,slot,power\n1,0,5\n0,1,6\n")
        self.assertEqual(json.loads(out)["average_power"]["mean"], 11)

    def test_limits_refuse_before_memory_runs_out(self):
        def little_memory():
            resource.setrlimit(resource.RLIMIT_DATA, (700 << 20, 700 << 20))

        self.scenario("probabilities = 'p.gz'")
        for start, item in ((b"", b"0.1\n"), (b"", b"0.1,"), (npy((50_000_000,), []), bytes(8))):
            (self.folder / "p.gz").write_bytes(gzip.compress(start) + gzip.compress(item * 10**6) * 50)
            self.assertIn("limit of 10000000 devices", self.gfra("describe s.toml", 2, preexec_fn=little_memory))

    def test_suspicious_values_get_a_warning(self):
        for flags, words in (
            ("--set min_power_dbm=-300", "min_power_dbm = -300"),
            ("--set max_power_dbm=-300 --set channel.headroom=0", "max_power_dbm = -300"),
            ("--set channel.gains_db=[110,120] --set noise_power=1e9", "negate"),
        ):
            self.scenario("probabilities = [0.1, 0.2]")
            self.assertIn(words, self.run_gfra("describe s.toml " + flags)[2])
        for name in (path.stem for path in (ROOT / "scenarios").glob("paper*.toml")):
            self.assertEqual(self.run_gfra(["describe", name])[2], "")


class Channels(ScenarioTest):
    def throughput(self, coefficients):
        self.scenario("probabilities = [1, 1, 1, 1]", f"coefficients = {coefficients}", "fixed")
        self.write("a.json", '{"slots": [0, 0, 0, 0], "powers": [5, 3, 2, 6]}')
        line = "evaluate s.toml --set antennas=3 --allocation a.json --exact --smoothed --sharpness 1"
        return self.result(line)["throughput"]["mean"]

    def setUp(self):
        super().setUp()
        self.right = self.throughput([[[h.real, h.imag] for h in row] for row in CHANNEL])

    def test_axes_in_every_order(self):
        for order in itertools.permutations(range(3)):
            shape = [(4, 3, 2)[axis] for axis in order]
            values = []
            for index in itertools.product(*map(range, shape)):
                device, antenna, part = (index[order.index(axis)] for axis in range(3))
                values.append(CHANNEL[device][antenna].imag if part else CHANNEL[device][antenna].real)
            (self.folder / "h.npy").write_bytes(npy([1, *shape], values))
            self.assertEqual(self.throughput("'h.npy'"), self.right, order)
            axes = [("device", "antenna", "part")[axis] for axis in order]
            self.assertEqual(self.throughput(f"{{file = 'h.npy', axes = {axes}}}"), self.right, order)

    def test_axes_that_the_sizes_do_not_settle(self):
        (self.folder / "h.npy").write_bytes(npy((2, 3, 2), range(1, 13)))
        self.assertIn("axes = [", self.refusal("probabilities = [1, 1, 1]", "coefficients = 'h.npy'"))

    def test_matlab_and_npz(self):
        for name in ("compressed.mat", "version-4.mat", "version-7.3.mat"):
            self.assertEqual(self.throughput(f"'{DATA / 'arrays' / name}'"), self.right, name)
        for name in ("several.mat", "several.npz"):
            path = DATA / "arrays" / name
            self.assertEqual(self.throughput(f"{{file = '{path}', variable = 'H'}}"), self.right, name)
            self.assertIn("H, G", self.refusal("probabilities = [1]", f"coefficients = '{path}'"))
        self.assertEqual(self.describe(f"probabilities = '{path}'")[0]["probabilities"], [0.25, 0.5, 0.125, 1])

    def test_no_flipped_bit_of_a_compressed_array_changes_a_value(self):
        whole = (DATA / "arrays" / "compressed.mat").read_bytes()
        refused = 0
        for place in range(128, len(whole)):
            flipped = whole[place] ^ (1 << place % 8)
            (self.folder / "h.mat").write_bytes(whole[:place] + bytes([flipped]) + whole[place + 1 :])
            try:
                got = self.throughput("'h.mat'")
            except AssertionError as error:
                self.assertIn("2 != 0", str(error))
                refused += 1
            else:
                self.assertEqual(got, self.right, place)
        self.assertGreater(refused, 40)

    def test_a_file_that_is_cut_short(self):
        for name in ("compressed.mat", "several.mat", "version-4.mat", "version-7.3.mat", "several.npz"):
            (self.folder / name).write_bytes((DATA / "arrays" / name).read_bytes()[:-20])
            self.assertIn("damaged", self.refusal("probabilities = [1]", f"coefficients = '{name}'"), name)

    def test_polar_columns_and_ids(self):
        header = "device,mag_db_0,mag_db_1,mag_db_2,phase_deg_0,phase_deg_1,phase_deg_2\n"
        rows = [
            [d, *(20 * math.log10(abs(h)) for h in row), *(math.degrees(math.atan2(h.imag, h.real)) for h in row)]
            for d, row in enumerate(CHANNEL)
        ]
        self.write("h.csv", header + "".join(",".join(map(str, row)) + "\n" for row in reversed(rows)))
        self.assertAlmostEqual(self.throughput("'h.csv'"), self.right)
