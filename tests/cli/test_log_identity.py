"""Which device sent each packet, however its id, its time and its file are spelt."""

import bz2
import csv
import gzip
import io
import json
import lzma
import sqlite3
import struct
import tarfile
import time
import zipfile

import test_log_files
from test_log_files import PACKETS, START, lines

TEXT = "time,device\n" + "".join(f"{p['time']},{p['device']}\n" for p in PACKETS)


def table(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stored = io.BytesIO()
    with zipfile.ZipFile(stored, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stored.getvalue()


def tarred(members, mode="w"):
    stored = io.BytesIO()
    with tarfile.open(fileobj=stored, mode=mode) as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content.encode()))
    return stored.getvalue()


def zstd_frame(content):
    """One block that is stored as it is (RFC 8878)."""
    return (
        b"\x28\xb5\x2f\xfd\xa0"
        + struct.pack("<I", len(content))
        + struct.pack("<I", len(content) << 3 | 1)[:3]
        + content
    )


class Ids(test_log_files.LogTest):
    def ids(self, *spellings):
        (ids, *_), warnings = self.log(
            table(["time", "device"], ((at, id) for at in (START, START + 60) for id in spellings))
        )
        return ids, warnings

    def test_spellings_of_one_device(self):
        for usual, *others in (
            (
                "70B3D5ED00C1AA01",
                "70b3d5ed00c1aa01",
                "70-B3-D5-ED-00-C1-AA-01",
                "0x70b3d5ed00c1aa01",
                "70b3.d5ed.00c1.aa01",
            ),
            ("00:1a:2b:03:04:05", "0:1a:2b:3:4:5", "001A2B-030405", "00 1A 2B 03 04 05", r"\x001a2b030405"),
            ("123e4567-e89b-12d3-a456-426614174000", "123E4567E89B12D3A456426614174000"),
            ("26e4", "26E4", "\x1b[32m26e4\x1b[0m", "0x26E4"),
            ("12", "12.0", "12,00", "1.200000000000000000e+01"),
            ("100000", "1e+05"),
            ("Za\u0308hler", "Z\u00e4hler"),
            ("\ud55c", "\u1112\u1161\u11ab"),
        ):
            with self.subTest(usual):
                self.assertEqual(self.ids(*others, usual, usual), ([usual], ""))

    def test_ids_that_only_look_alike(self):
        for ids in (("cLPV7QDBqGE=", "cLPV7QDBqgE="), ("1-11", "11-1", "111"), ("1.1", "1.10"), ("12.34", "1234")):
            with self.subTest(ids):
                self.assertEqual(self.ids(*ids), (sorted(ids), ""))

    def test_where_it_cannot_be_told_both_are_named(self):
        for pair in (("007", "7"), ("Pump 2", "pump 2"), ("pump", "pump."), ("0x12", "12"), ("AAAAAAAB", "AAAAAAAb")):
            with self.subTest(pair):
                ids, warnings = self.ids(*pair)
                self.assertEqual(ids, sorted(pair))
                self.assertTrue(all(f'"{id}"' in warnings for id in pair), warnings)

    def test_the_order_of_rows_does_not_choose_the_spelling(self):
        self.assertEqual(self.ids("aa01", "AA01", "ab01"), self.ids("ab01", "AA01", "aa01"))

    def test_rounded_ids(self):
        for id in ("8.93101E+19", "8,93101E+19", "8.93101E19", "1.23E+08", "9E+15", "8.931071234567891e+19"):
            with self.subTest(id):
                self.write("log", table(["time", "device"], [(START, id)]))
                said = self.refusal("log = 'log'\nframe_seconds = 60")
                self.assertTrue(id in said and "log:2" in said, said)
        self.assertIn("spreadsheet", self.ids("89310712345678900000", "89310112345678100000")[1])

    def test_no_device_and_an_unknown_one(self):
        ids, warnings = self.ids(*["a"] * 7, "NULL", "nan", "#N/A", "<NA>", "None", r"\N")
        self.assertEqual(ids, ["a"])
        self.assertIn("skipped 12", " ".join(warnings.split()))
        self.assertIn("00-00-00-00-00-00", self.ids("a", "00-00-00-00-00-00")[1])
        self.assertEqual(self.ids("0", "1")[1], "")

    def test_several_columns(self):
        parts = [("1", "11"), ("11", "1"), ("a/b", "c"), ("a", "b/c"), ("1.0", "11"), ("1", "11")]
        rows = [(START, *pair) for pair in parts]
        header = ["time", "model", "id"]
        for text in (table(header, rows), lines(dict(zip(header, row, strict=True)) for row in rows)):
            self.assertEqual(
                self.log(text, "device_column = ['model', 'id']")[0][0], ["1/11", "11/1", r"a/b\/c", r"a\/b/c"]
            )

    def test_an_allocation_for_other_spellings(self):
        self.ids("aa01", "AA01", "aa02", "NULL")

        def evaluate(ids, powers):
            self.write("a.json", json.dumps({"device_ids": ids, "slots": [0] * len(ids), "powers": powers}))
            return self.run_gfra("evaluate s.toml --allocation a.json --frames 99 --json")

        status, out, _ = evaluate(["AA01", "aa02"], [1, 2])
        self.assertEqual(status, 0)
        self.assertEqual(evaluate(["aa02", "NULL", "aa01"], [2, 5, 1])[:2], (0, out))
        status, _, said = evaluate(["AA01", "aa01", "aa02"], [1, 1, 2])
        self.assertEqual(status, 2)
        self.assertIn('"AA01" and "aa01" are now read as one device', " ".join(said.split()))

    def test_rows_that_start_with_a_hash(self):
        self.assertEqual(self.ids("#2 pump", "a")[0], ["#2 pump", "a"])
        for text, right, warns in (
            ("door,0.1\n#2 pump,0.2\nmeter,0.3", [0.1, 0.2, 0.3], False),
            ("device,probability,note\ndoor,0.1,a\n#2 pump,0.2,b", [0.1, 0.2], False),
            ("device,p\ndoor,0.1\n#pump,0.2\nmeter,0.3", [0.1, 0.3], True),
            ("#1 door,0.1\npump,0.2\nmeter,0.3", [0.2, 0.3], True),
            ("0.1\n# 0.2\n0.3", [0.1, 0.3], True),
            ("# made in 2024\n0.1\n# 2 more to come\n0.3", [0.1, 0.3], False),
        ):
            with self.subTest(text):
                self.write("p.csv", text)
                described, warnings = self.describe("probabilities = 'p.csv'")
                self.assertEqual((described["probabilities"], "starts with #" in warnings), (right, warns))


class Counters(test_log_files.LogTest):
    def test_the_earliest_counts_and_a_counter_may_start_again(self):
        # (minute, device, counter): b's 7 is its own, a's 7 comes again after the hour, and no number is no repeat.
        rows = [
            (50, "a", "7.0"),
            (9, "a", "\uff17"),
            (0, "a", 7),
            (2, "a", 8),
            (1, "b", 7),
            (70, "a", 7),
            (80, "a", 7),
            (5, "a", ""),
            (6, "a", ""),
        ]
        text = table(["time", "device", "n"], ((START + 60 * minute, *rest) for minute, *rest in rows))
        self.assertEqual(self.log(text, "counter_column = 'n'")[0], [["a", "b"], 6, 71, [5, 1]])

    def test_a_device_that_restarts_within_the_hour_keeps_its_packets(self):
        for counters in ([0, 1, 2, 0, 1, 2, 3, 0, 1], [1, 2, 3, 4, 1, 2], [500, 501, 0, 1, 0, 1, 2], [0] * 6):
            # A second gateway delivers each again.
            rows = [(START + 60 * i + late, "a", n) for i, n in enumerate(counters) for late in (0, 2)]
            with self.subTest(counters):
                read = self.log(table(["time", "device", "n"], rows), "counter_column = 'n'")[0]
                self.assertEqual(read[1], len(counters))

    def test_an_obvious_counter_is_suggested(self):
        once = [{**p, "up": {"fCnt": i}} for i, p in enumerate(PACKETS)]
        twice = once + [{**p, "time": p["time"] + 200} for p in once]
        self.assertEqual(self.log(lines(once)), (self.right, ""))
        self.assertIn('counter_column = "up.fCnt"', " ".join(self.log(lines(twice))[1].split()))
        self.assertEqual(self.log(lines(twice), "counter_column = 'up.fCnt'"), (self.right, ""))


class Times(test_log_files.LogTest):
    def spelt(self, spell, more=""):
        rows = ((spell(time.gmtime(p["time"] + 3 * 3600 - 600), p["time"]), p["device"]) for p in PACKETS)
        return self.log(table(["time", "device"], rows), more)

    def test_recognised(self):
        for pattern in (
            "%-m/%-d/%Y %-H:%-M:%-S",
            "%Y年%-m月%-d日 %-H时%-M分%-S秒",
            "%Y年%m月%d日(木) {ja}{hour}:%M:%S",
            "%Y年%m月%d日 星期四 {zh}%I:%M:%S",
            "%Y/%-m/%-d {zh} %I:%M:%S",
            "%y년 %-m월 %-d일 목요일 {ko} %-I시 %-M분 %-S초",
            "%Y. %-m. %-d. {ko} %-I:%M:%S",
            "{ko} %-I:%M:%S",
        ):

            def spell(at, _, pattern=pattern):
                late = at.tm_hour >= 12
                halves = {"ja": ("午前", "午後")[late], "zh": ("上午", "下午")[late], "ko": ("오전", "오후")[late]}
                return time.strftime(pattern, at).format(hour=at.tm_hour % 12, **halves)

            with self.subTest(pattern):
                self.assertEqual(self.spelt(spell), (self.right, ""))

    def test_patterns(self):
        for pattern in ("%Hh%Mm%S on %d.%m.%y", "%j|%T.%f", "%p %I|%M|%S", "%T %Z, %B the %dth", "t%s"):

            def spell(at, since_1970, pattern=pattern):
                return time.strftime(pattern.replace("%f", "25").replace("%s", str(since_1970)), at)

            with self.subTest(pattern):
                self.assertEqual(self.spelt(spell, f"time_format = '{pattern}'"), (self.right, ""))
        self.assertIn(
            "%Q is not known", " ".join(self.refusal("log = 'log'\nframe_seconds = 1\ntime_format = '%Q'").split())
        )

    def test_a_pattern_follows_the_zone(self):
        text = "time,device\n01:59|CET|2024-03-31,a\n03:00|CEST|2024-03-31,a\n"
        self.assertEqual(self.log(text, "time_format = '%R|%Z|%F'\nholdout = 0.5")[0][2], 2)

    def test_an_hour_is_no_year(self):
        self.write("log", "time,device\n3/14 09:00:07,a\n")
        self.assertIn("not a time", self.refusal("log = 'log'\nframe_seconds = 1"))

    def test_serial_dates_are_days(self):
        def spell(_, since_1970):
            return f"{25569 + since_1970 / 86400:.10f}"

        read, warnings = self.spelt(spell)
        self.assertEqual(read, self.right)
        self.assertIn("days", warnings)
        self.assertEqual(self.spelt(spell, "time_unit = 'd'"), (self.right, ""))
        self.assertEqual(self.spelt(lambda _, since_1970: since_1970 - START + 45000.5)[0], self.right)


class Containers(test_log_files.LogTest):
    def test_keys_and_values(self):
        for pattern in (
            'time="%FT%TZ" level=info msg="time device=\\"x\\" {}" device=ID',
            "device=ID, time=%F %T, rssi=-90",
            "time=%FT%TZ;device='ID';n=1",
            "\x1b[36mINFO\x1b[0m[%FT%TZ] uplink \x1b[36mdevice\x1b[0m=ID",
            "%b %e %T gateway app[12]: uplink device=ID",
            "%Y/%m/%d %T INFO uplink DEVICE=ID size=3",
            '<14>1 %FT%TZ gateway app - - [meta device="ID"] uplink',
        ):
            text = "".join(
                time.strftime(pattern, time.gmtime(p["time"])).replace("ID", p["device"]) + "\n" for p in PACKETS
            )
            with self.subTest(pattern):
                self.assertEqual(self.log(text), (self.right, ""))
        self.assertIn('"pump 1"', self.log(f"time={START} device=pump 1 n=2\n")[1])

    def packed(self):
        first, second = TEXT[: TEXT.index(str(PACKETS[9]["time"]))], lines(PACKETS[9:])
        members = {"a/1.csv": first, "__MACOSX/._1.csv": "\0", "empty": "", "./\u00e9.json": second}
        return {
            "xz": lzma.compress(TEXT[:99].encode()) + lzma.compress(TEXT[99:].encode()),
            "bzip2": bz2.compress(TEXT.encode()),
            "zstd": zstd_frame(TEXT.encode()),
            "zip": zipped(members),
            "stored": zipped({"log.csv.gz": gzip.compress(TEXT.encode())}, zipfile.ZIP_STORED),
            "joined": tarred({"1": first}) + tarred({"2": second}),
            **{mode: tarred(members, mode) for mode in ("w:gz", "w:xz", "w:bz2")},
        }

    def test_archives(self):
        for kind, content in self.packed().items():
            with self.subTest(kind):
                (self.folder / "log").write_bytes(content)
                self.assertEqual(self.log(None), (self.right, ""))

    def test_damaged_archives(self):
        damaged = {
            kind: content[: len(content) * 2 // 3] for kind, content in self.packed().items() if kind != "joined"
        }
        two = {"1": TEXT, "2": TEXT}
        damaged["zip between members"] = zipped(two)[: zipped(two).rindex(b"PK\3\4")]
        damaged["tar between members"] = tarred(two)[:1024]
        damaged["rows after it"] = bz2.compress(TEXT.encode()) + f"{START},d9\n".encode()
        damaged["deep"] = lzma.compress(zipped({"a": zipped({"b": zipped({"c": zipped({"d": TEXT})})})}))
        damaged["long line"] = lzma.compress(b"time,device\n" + b"1" * 3_000_000)
        for kind, content in damaged.items():
            with self.subTest(kind):
                (self.folder / "log").write_bytes(content)
                self.assertRegex(
                    " ".join(self.refusal("log = 'log'\nframe_seconds = 60").split()), "damaged|unpack|limit"
                )

    def test_other_formats_get_their_line_of_pandas(self):
        database = sqlite3.connect(self.folder / "base")
        database.execute("create table up (time, device)")
        database.close()
        for content, line in (
            (b"PAR1\x15\0", 'read_parquet("log")'),
            ((self.folder / "base").read_bytes(), 'sqlite3.connect("log")'),
            (zipped({"[Content_Types].xml": "<a/>"}), 'read_excel("log")'),
            (zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), 'read_excel("log")'),
            (b"\xd0\xcf\x11\xe0\0", 'read_excel("log")'),
        ):
            (self.folder / "log").write_bytes(content)
            for activity in ("log = 'log'\nframe_seconds = 60", "probabilities = 'log'"):
                self.assertIn(line, self.refusal(activity))


class AsServersWriteThem(test_log_files.LogTest):
    def test_the_device_may_be_a_level_of_the_topic(self):
        for before in ("", "2024/03/14 10:00:00 "):
            text = "".join(f'{before}app/{p["device"]}/up {{"time": {p["time"]}}}\n' for p in PACKETS)
            self.assertEqual(self.log(text, "device_column = 'topic[1]'"), (self.right, ""))

    def test_a_counter_in_a_short_cycle_is_remarked(self):
        rows = [(START + 60 * i, "a", 100 + i % 20) for i in range(60)]
        self.assertIn("short cycle", self.log(table(["time", "device", "n"], rows), "counter_column = 'n'")[1])

    def test_a_zero_that_protobuf_leaves_out(self):
        other = [{**p, "time": p["time"] + 1, "port": 2} for p in PACKETS[:-1]]
        self.assertEqual(self.log(lines(PACKETS + other), "where = { port = 0 }")[0], self.right)

    def test_a_unit_after_a_space(self):
        text = "time (s)  device  rssi (dBm)\n" + "".join(f"{p['time']}  {p['device']}  -90\n" for p in PACKETS)
        self.assertEqual(self.log(text, "time_column = 'time (s)'")[0], self.right)

    def test_a_level_of_zero_is_unknown(self):
        gains = []
        for unknown in (-100, 0):
            rows = [{**p, "rssi": unknown if i % 7 == 0 else -100} for i, p in enumerate(PACKETS)]
            self.write("log", lines(rows))
            gains.append(self.describe("log = 'log'\nframe_seconds = 60\nlevel_column = 'rssi'")[0]["min_powers"])
        self.assertEqual(gains[0], gains[1])

    def test_zones_that_can_be_misread(self):
        def read(*times):
            return self.log("time,device\n" + "".join(f"{time},a\n" for time in times))

        # Ireland's clocks go forward here, so these are a minute apart each.
        irish, said = read(
            *(f"2024-03-31 {t}" for t in ("00:58:00 GMT", "00:59:00 GMT", "02:00:00 IST", "02:01:00 IST"))
        )
        self.assertEqual(irish[2], 4)
        self.assertIn("Ireland", said)
        self.assertIn("repeats", read(*(f"2024-10-27 0{h}:30:00 Europe/Paris" for h in (1, 2, 3, 4)))[1])
        self.assertNotIn("repeats", read(*(f"2024-10-28 0{h}:30:00 Europe/Paris" for h in (1, 2, 3, 4)))[1])

    def test_very_many_empty_frames(self):
        self.write("log", lines({**p, "time": START + 1_500_000 * i} for i, p in enumerate(PACKETS)))
        self.assertEqual(self.describe("log = 'log'\nframe_seconds = 0.25")[0]["observed_frames"], 29 * 6_000_000 + 1)

    def test_a_devices_draws_follow_its_id(self):
        def least_powers(packets, key):
            self.write("log", lines(packets))
            cell = "[cell]\nradius_m = 900\npath_loss_db_at_1km = 1\npath_loss_db_per_decade = 30\nshadowing_db = 4"
            described, said = self.describe("log = 'log'\nframe_seconds = 60", f"{key}\n{cell}")
            return dict(zip(described["device_ids"], described["min_powers"], strict=True)), said

        fewer = [p for p in PACKETS if p["device"] != "d0"]
        whole, said = least_powers(PACKETS, "draws_by = 'id'")
        self.assertEqual(least_powers(fewer, "draws_by = 'id'")[0], {id: whole[id] for id in ("d1", "d2")})
        self.assertEqual(len(set(whole.values())), 3)
        self.assertNotIn("draws_by", said)
        as_stored, said = least_powers(PACKETS, "")
        self.assertIn("draws_by", said)
        self.assertEqual(least_powers(PACKETS, "draws_by = 'order'")[0], as_stored)
