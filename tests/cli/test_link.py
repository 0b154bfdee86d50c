"""Error curves as link simulators leave them, and the mistakes that go with codes, offsets and Poisson traffic."""

import json

import numpy as np
from support import ProgramTest

SNR = [0, 0.5, 1, 1.5]
RATES = [0.9, 0.4, 0.05, 0.001]
CURVE = [list(pair) for pair in zip(SNR, RATES, strict=True)]
RADIO = "slots = 2\nnoise_power = 1\nmax_power = 6\nchannel.model = 'awgn'\nactivity.poisson = 1\n"


def aff3ct(with_symbol_energy):
    def columns(first, rest):
        return f"{first if with_symbol_energy else ''}{rest}\n"

    lines = "# ---- A FAST FORWARD ERROR CORRECTION TOOLBOX >> ----\n" + "#    ** Noise type (E) = EBN0\n" * 70
    lines += "#  Signal Noise Ratio  ||   Bit Error Rate (BER) and Frame Error Rate (FER)    ||  Global throughput\n"
    lines += "#         (SNR)        ||                                                      ||  and elapsed time\n"
    lines += "#" + columns(
        "     Es/N0 |", "    Eb/N0 ||      FRA |  BE |  FE |      BER |      FER ||  SIM_THR |    ET/RT"
    )
    lines += "#" + columns(
        "      (dB) |", "     (dB) ||          |     |     |          |          ||   (Mb/s) | (hhmmss)"
    )
    lines += "# ----------|----------||----------|-----|-----|----------|----------||----------|----------\n"
    for snr, rate in CURVE:
        rest = f"{snr + 3.0103:9.4f} || 104 | 16425 | 104 | {rate / 9:.2e} | {rate:.2e} ||    4.995 | 00h00'00  x"
        lines += columns(f"\x1b[1m{snr:9.2f}\x1b[0m |", rest)
    return lines + "# End of the simulation.\n"


def rows(heading, form):
    return heading + "".join(form.format(snr, rate, rate / 9, 100 * rate) for snr, rate in CURVE)


class Curves(ProgramTest):
    def describe(self, name, more=""):
        self.write("s.toml", f"{RADIO}[code]\nerror_curve = {name}\n{more}")
        return self.run_gfra("describe s.toml --json")

    def curve(self, text, more=""):
        self.write("curve.txt", text)
        status, out, err = self.describe("'curve.txt'", more)
        self.assertEqual(status, 0, err)
        return json.loads(out)["code"]["error_curve"], err

    def test_text_in_many_forms(self):
        sionna = "EbNo [dB] | SNR [dB] |  BER |  BLER | block errors | runtime [s] | status\n" + "-" * 70 + "\n"
        for text in (
            aff3ct(True),
            rows(sionna, "9 | {0} | {2:e} | {1:e} | 100 | 0.5 |reached target block errors\n"),
            rows(",snr_db,ber,bler\n", "7,{0},{2},{1}\n"),
            rows("BLER against SNR, run 3\n\nPER;SINR (dB)\n", "{1};{0}\n").replace(".", ","),
            rows("# snr_db fer\n", "{0:.18e} {1:.18e}\n"),
            rows("", "{0},{1}\n"),
            "snr,bler\n" + "".join(f"{snr},{rate}\n" for snr, rate in reversed(CURVE)),
        ):
            with self.subTest(text[:40]):
                self.assertEqual(self.curve(text), (CURVE, ""))

    def test_other_shapes(self):
        for text in (
            rows("SNR (dB)  BLER  BER\n", "{0} {1} {2}\n"),
            rows("uplink_snr_db,time_per_block,bler\n", "{0},0.3,{1}\n"),
            "snr_db,block_errors,blocks\n" + "".join(f"{snr},{round(rate * 1000)},1000\n" for snr, rate in CURVE),
            json.dumps({"snr_db": SNR, "bler": RATES, "seed": 4}),
            json.dumps([{"snr_db": snr, "bler": rate} for snr, rate in CURVE]),
            json.dumps(CURVE),
            rows("SNR,BLER\ndB,-\n", "{0},{1}\n"),
            rows("snr_db,target BLER,BLER,BLER std\n", "{0},0.1,{1},{2}\n"),
            rows("polar,\nX,Y\n", "{0},{1}\n"),
            rows("snr_db,bler\n", "{0},1\r{0},0.5\r{0},{1}\n"),
        ):
            with self.subTest(text[:40]):
                self.assertEqual(self.curve(text), (CURVE, ""))

    def test_one_of_several_curves(self):
        def chosen(text, choice):
            self.write("curve.txt", text)
            return json.loads(self.describe(f"{{file = 'curve.txt', {choice}}}")[1])["code"]["error_curve"]

        side_by_side = rows("snr_a,bler_a,snr_b,bler_b\n", "1{0},{2},{0},{1}\n")
        self.assertEqual(chosen(side_by_side, "column = 'bler_b'"), CURVE)
        self.assertEqual(chosen(rows("SNR,Polar,x,LDPC\n", "1{0},{2},{0},{1}\n"), "column = 'LDPC'"), CURVE)
        self.assertEqual(chosen(rows("mcs,snr_db,bler\n", "3,{0},{2}\n4,{0},{1}\n"), "where = {mcs = 4}"), CURVE)
        self.assertIn("a curve for each mcs", self.describe("'curve.txt'")[2])

    def test_energy_per_bit_takes_the_codes_rate(self):
        np.testing.assert_allclose(self.curve(aff3ct(False), "bits = 100\nsymbols = 200")[0], CURVE, atol=1e-4)

    def test_arrays(self):
        np.save(self.folder / "pairs.npy", CURVE)
        np.save(self.folder / "sideways.npy", [SNR, RATES])
        np.savez(self.folder / "named.npz", ber=np.divide(RATES, 9), bler=RATES, snr_db=SNR)
        for name in ("pairs.npy", "sideways.npy", "named.npz"):
            self.assertEqual(json.loads(self.describe(f"'{name}'")[1])["code"]["error_curve"], CURVE, name)

    def test_warnings(self):
        curve, said = self.curve("snr,bler\n0,0.9\n0.5,0.1\n1,0.2\n1.5,0\n")
        self.assertEqual(curve[2], [1, 0.1])
        self.assertIn("rises at 1 dB", said)
        self.assertIn("far apart", self.curve("snr,bler\n0,0.9\n1,0.1\n")[1])
        curve, said = self.curve(rows("snr,bler\n", "{0},{3}%\n"))
        np.testing.assert_allclose(curve, CURVE)
        self.assertIn("per cent", said)

    def test_refusals_name_the_cause(self):
        for text, cause in (
            (rows("snr_db,ber\n", "{0},{2}\n"), "curve.txt:1: gives a bit error rate (BER) and no block error rate"),
            (rows("snr_db,bler\n", "{0},{3}\n"), "curve.txt:2: an error rate of 90 is not from 0 to 1; if the rates"),
            (rows("snr_db,BLER (%)\n", "{0},{1}\n"), "is in per cent"),
            (aff3ct(False), "gives Eb/N0, and the SINR is that times the code's rate; add code.bits"),
            (rows("snr,bler_a,bler_b\n", "{0},{1},{1}\n"), "more than one"),
            (rows("snr_linear,bler\n", "{0},{1}\n"), "give it in dB"),
            (rows("SNR,BLER\nlinear,-\n", "{0},{1}\n"), "give it in dB"),
            (rows("SNR,BLER\ndB,%\n", "{0},{1}\n"), "is in per cent"),
            (rows("SNR,BLER (x1e-3)\n", "{0},{1}\n"), "seems to be scaled"),
            (rows("BER,\nX,Y\n", "{0},{2}\n"), "gives a bit error rate"),
            ("k,snr,bler\n64,0,0.9\n64,1,0.1\n72,0.5,0.5\n72,1.5,0.01\n", "a curve for each k"),
            (aff3ct(True) * 2, "has two points at 0 dB"),
            ("snr,bler\n0,0.1\n1,0.9\n", "not of successes"),
            ("snr,bler\n0,0.9\n1,\n", "curve.txt:3"),
            ("snr,bler\n#DIV/0!,0.9\n1,0.5\n1.5,0.1\n", "curve.txt:2"),
        ):
            with self.subTest(cause):
                self.write("curve.txt", text)
                status, _, said = self.describe("'curve.txt'")
                self.assertEqual(status, 2)
                self.assertIn(cause, said)


class Keys(ProgramTest):
    def test_refusals(self):
        for line, cause in (
            ("describe medium --set code.bits=72", "code.symbols"),
            ("describe medium --set code={bits=1,symbols=900}", "does not hold"),
            ("describe medium --set power_offsets_db={3=1}", "raise the power"),
            ("describe medium --set power_offsets_db={-2.5=1}", "in quotes"),
            ("describe medium --set power_offsets_db={0=0.5}", "sums to 0.5"),
            ("describe medium --set channel.model=awgn", "one antenna"),
            ("describe satellite --set antennas=1 --set channel.model=fixed", "use awgn or fading"),
            ("optimize satellite -o x.json", "Poisson traffic has no devices"),
            ("evaluate satellite --method irsa --exact", "no finite set of cases"),
            ("evaluate satellite --method irsa --per-device", "all equal"),
        ):
            with self.subTest(line):
                self.assertIn(cause, self.gfra(line, 2))

    def test_a_sweep_over_laws_of_power_reruns_from_its_folder(self):
        laws = '[{uniform = [-7, 0]}, {"0" = 0.5, "-2.5" = 0.5}]'
        self.write("s.toml", f"scenario = 'satellite'\nmethods = ['irsa']\nframes = 50\ngrid.power_offsets_db = {laws}")
        self.gfra("sweep s.toml -o out")
        points = (self.folder / "out/points").glob("*/scenario.toml")
        stored = [self.result(f"describe {point}")["power_offsets_db"] for point in points]
        self.assertCountEqual(stored, [{"uniform": [-7, 0]}, {"0": 0.5, "-2.5": 0.5}])
