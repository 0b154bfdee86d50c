"""One log in the many shapes that servers give it."""

import json
import os
import time

from support import ScenarioTest

START = 1710406800
PACKETS = [{"time": START + 97 * i + i * i % 13, "device": f"d{i % 3}"} for i in range(30)]


def lines(documents, prefix=""):
    return "".join(f"{prefix}{json.dumps(document)}\n" for document in documents)


class LogTest(ScenarioTest):
    def log(self, text, more=""):
        """What was read, and the warnings."""
        if text is not None:
            self.write("log", text)
        described, warnings = self.describe(f"log = 'log'\nframe_seconds = 60\n{more}")
        return [described[key] for key in ("device_ids", "packets", "observed_frames", "active_frames")], warnings

    def setUp(self):
        super().setUp()
        frames = (PACKETS[-1]["time"] - START) // 60 + 1
        self.right = [["d0", "d1", "d2"], 30, frames, [10, 10, 10]]


class JsonLogs(LogTest):
    def test_shapes(self):
        by_device = [{"device": f"d{d}", "up": [{"time": p["time"]} for p in PACKETS[d::3]]} for d in range(3)]
        with_joins = [{**p, "e": {"type": kind}} for p in PACKETS for kind in ("up", "join")]
        for text, more in (
            (json.dumps(PACKETS), ""),
            (json.dumps(PACKETS, indent=2).replace("\n", "\r\n"), ""),
            ("".join(map(json.dumps, PACKETS)), ""),
            ("".join(json.dumps(p, indent=1) + ",\n" for p in PACKETS), ""),
            (lines(PACKETS, "[2024-03-14 09:00] {gw1} INFO up: "), ""),
            (lines(PACKETS, "\x1e"), ""),
            (json.dumps([{"note": 'a "NaN', "snr": float("nan"), "gap": float("-inf"), **p} for p in PACKETS]), ""),
            (lines([PACKETS[:9], PACKETS[9:]]), ""),
            (json.dumps({"time": 1, "links": [{"rel": "next"}], "data": {"items": PACKETS}}), ""),
            (json.dumps([{"items": PACKETS[:9]}, {"items": []}, {"items": PACKETS[9:]}]), ""),
            (lines([{"stat": {"time": 5}}] * 40 + [{"rxpk": PACKETS}]), "rows = 'rxpk'"),
            (lines([{"stat": {"time": 5}}] * 40 + [{"rxpk": PACKETS}, {"stat": {}}]), ""),
            (json.dumps({"devices": by_device}), ""),
            (json.dumps({"up": {f"key{i}": p for i, p in enumerate(PACKETS)}}), "rows = 'up'"),
            (json.dumps({"values": [list(p.values()) for p in PACKETS]}), "time_column = 0\ndevice_column = 1"),
            (lines(with_joins), "where = { e.type = 'up' }"),
            (lines(with_joins), "where = { 'e.type' = ['up', 'ack'] }"),
        ):
            with self.subTest(text[:60]):
                self.assertEqual(self.log(text, more), (self.right, ""))

    def test_a_folder(self):
        (self.folder / "log").unlink(missing_ok=True)
        for index, packet in enumerate(PACKETS):
            (self.folder / "log" / packet["device"]).mkdir(parents=True, exist_ok=True)
            self.write(f"log/{packet['device']}/{index}.json", json.dumps(packet, indent=1))
        self.write("log/.DS_Store", "\0\0")
        self.assertEqual(self.log(None), (self.right, ""))
        self.assertIn("is inside", self.gfra("optimize s.toml -o log/d0/best.json", 2))

    def test_what_cannot_be_settled_is_refused(self):
        for text, more, words in (
            (json.dumps({"a": PACKETS, "b": PACKETS}), "", "activity.rows"),
            (json.dumps({"a": PACKETS}), "rows = 'b'", "a[0].time"),
            (lines(PACKETS), "where = { event = 'up' }", '"event"'),
            (lines(PACKETS), "where = { device = 'd7' }", "activity.where"),
            (lines(PACKETS), "device_column = 'eui'", "time, device"),
            (json.dumps(PACKETS * 100, indent=1).replace("},", "}", 2000).replace("}", "},", 1999), "", "not valid"),
        ):
            self.write("log", text)
            self.assertIn(words, self.refusal(f"log = 'log'\nframe_seconds = 60\n{more}"))

    def test_damage_costs_only_its_own_row(self):
        read, warnings = self.log(lines(PACKETS[:5]) + '{"time": [\n' + lines(PACKETS[5:]))
        self.assertEqual(read, self.right)
        self.assertIn("log:6: not a JSON object", warnings)
        read, warnings = self.log(json.dumps(PACKETS * 100)[:-9])
        self.assertEqual(read[1], 2999)
        self.assertIn("ends before", warnings)

    def test_a_large_array_takes_the_memory_of_its_lines(self):
        row = json.dumps({**PACKETS[0], "payload": "x" * 200})
        self.scenario("log = 'log'\nframe_seconds = 60")
        peaks = []
        for start, joint, end in (("", "\n", ""), ("[", ",", "]"), ('[{"data": {"items": [', ",", "]}}]")):
            with (self.folder / "log").open("w") as log:
                log.writelines([start, *[row + joint] * 199_999, row, end])
            process = self.start("describe s.toml --json")
            self.assertEqual(json.load(process.stdout)["packets"], 200_000)
            peaks.append(os.wait4(process.pid, 0)[2].ru_maxrss)
        self.assertLess(max(peaks), 1.25 * peaks[0])


class Times(LogTest):
    def timed(self, spell, more="", header="time,device"):
        return self.log(header + "\n" + "".join(f"{spell(p['time'])},{p['device']}\n" for p in PACKETS), more)

    def test_spellings(self):
        def clock(pattern, shift=0):
            return lambda seconds: time.strftime(pattern, time.gmtime(seconds + shift))

        for spell, more in (
            (clock("%Y%m%d%H%M%S"), ""),
            (clock("%Y%m%d%H%M%S.000"), ""),
            (clock("%d.%m.%y %H:%M:%S"), ""),
            (clock("%b %d %H:%M:%S"), ""),
            (clock("%I:%M:%S %p"), ""),
            (clock("%H:%M:%S", 53000), "time_wrap = 86400"),
            (lambda seconds: f"{(seconds - START) * 1000}ms", ""),
            (lambda seconds: (seconds - START) / 86400 + 45365, "time_unit = 'days'"),
            (lambda seconds: (seconds - START + 900) * 1000 % 2**20, "time_unit = 'ms'\ntime_wrap = 1048576"),
        ):
            with self.subTest(spell(START)):
                self.assertEqual(self.timed(spell, more), (self.right, ""))
        apart = self.timed(clock("%H%M%S,%Y%m%d"), "time_column = ['day', 'clock']", "clock,day,device")
        self.assertEqual(apart, (self.right, ""))

    def test_a_wrap_is_followed_and_said(self):
        for spell, more in (
            (lambda seconds: (seconds - START + 3000) * 10**6 % 2**32, "time_unit = 'us'"),
            (lambda seconds: (seconds - START + 1000) * 10**6 % 2**32 - 2**31, "time_unit = 'us'"),
            (lambda seconds: time.strftime("%H:%M:%S", time.gmtime(seconds + 53000)), ""),
        ):
            read, warnings = self.timed(spell, more)
            self.assertEqual(read, self.right)
            self.assertEqual("time_wrap" in warnings, spell(START) > spell(PACKETS[-1]["time"]))

    def test_strays_on_both_sides(self):
        strays = {PACKETS[3]["time"]: 315964800, PACKETS[9]["time"]: 4102444800}
        self.assertIn("log:5: this time and 1 more", self.timed(lambda t: strays.get(t, t))[1])
        self.assertIn("log:5", self.gfra("describe s.toml --set activity.frame_seconds=1", 2))

    def test_a_coarse_clock(self):
        self.assertIn("frame_seconds to 300", self.timed(lambda seconds: seconds // 300 * 300)[1])
