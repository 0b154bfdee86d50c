"""The baselines with levels of power are as strong as their authors would make them."""

import json

from support import ProgramTest

RADIO = "slots = 4\nantennas = 1\nsinr_threshold = 2\nnoise_power = 1\nmax_power = 1000\n"
METHODS = ("noma-aloha", "aloha-inversion")


class Levels(ProgramTest):
    def scenario(self, chance, more):
        self.write("s.toml", f"{RADIO}activity = {{devices = 40, probabilities = {chance}}}\n{more}")

    def delivered(self, how):
        return self.result(f"evaluate s.toml {how} --frames 3e5")["normalized_throughput"]["mean"]

    def test_an_empty_network_uses_its_spare_power(self):
        for more in (
            "channel.model = 'fading'",
            "channel.model = 'awgn'\npower_error_db = 2",
            "channel.model = 'awgn'\ncode = {bits = 50, symbols = 32}",
        ):
            self.scenario(0.0005, more)
            for method in METHODS:
                with self.subTest(f"{method}, {more}"):
                    self.assertGreater(self.delivered(f"--method {method}"), 0.99)

    def test_no_packet_goes_under_the_minimum_power(self):
        for more in ("channel.model = 'fading'", "channel.model = 'awgn'", "channel.model = 'awgn'\npower_step_db = 2"):
            self.scenario(0.15, f"min_power = 150\npower_levels = 3\n{more}")
            self.gfra("optimize s.toml --method noma-aloha --frames 99 -o a.json")
            allocation = json.loads(self.read("a.json"))
            lowest = min(map(float, allocation["power_offsets_db"]))
            self.assertLess(lowest, -1)
            self.assertGreaterEqual(min(allocation["powers"]) * 10 ** (lowest / 10), 150 * (1 - 1e-9), more)

    def test_levels_that_a_minimum_power_holds_together_are_remarked(self):
        for least, is_said in ((900, True), (1, False)):
            self.scenario(0.15, f"min_power = {least}\nchannel.model = 'fading'")
            said = self.run_gfra("evaluate s.toml --method noma-aloha --frames 99")[2]
            self.assertEqual("a lower min_power" in said, is_said)

    def test_inversion_starts_its_ladder_at_the_minimum_power(self):
        self.scenario(0.15, "min_power = 30\nchannel.model = 'awgn'")
        self.write("a.json", json.dumps({"slot_probabilities": "uniform", "powers": [30, 95, 305, 1000] * 10}))
        self.assertGreater(self.delivered("--method aloha-inversion"), self.delivered("--allocation a.json") - 0.02)

    def test_no_pair_of_levels_does_much_better(self):
        self.scenario(0.15, "channel.model = 'fading'\nmin_power = 1")
        by_hand = []
        for gap in (3, 6, 9, 12, 15, 18, 21):
            offsets = {"0": 0.5, f"-{gap}": 0.5}
            allocation = {"slot_probabilities": "uniform", "powers": [1000] * 40, "power_offsets_db": offsets}
            self.write("a.json", json.dumps(allocation))
            by_hand.append(self.delivered("--allocation a.json"))
        for method in METHODS:
            self.assertGreater(self.delivered(f"--method {method}"), max(by_hand) - 0.004, method)
