"""`solve` on figures that turn, and on ranges whose ends are hard to tell."""

import math
import signal

from support import ROOT, ProgramTest

ALOHA = "slots = 1\nreceiver.model = 'collision'\n"


class Solve(ProgramTest):
    def test_it_finds_both_crossings_of_an_age(self):
        # Ten devices each get a packet through with the chance p (1 - p)^9, and the age is one over that.
        self.write("s.toml", ALOHA + "activity = {devices = 10, probabilities = 0.1}\nretransmission.attempts = 1")
        line = "solve s.toml --method slotted-aloha --vary activity.probabilities=0.005:0.5 --age"
        # At 26.5 the crossings are so close that a coarse scan falls on neither side of them.
        for age in (60, 26.5):
            result = self.result(f"{line} {age}")
            self.assertEqual(len(result["crossings"]), 2)
            self.assertEqual(result["value"]["mean"], result["crossings"][0]["mean"])
            for crossing in result["crossings"]:
                misses = [1 / (p * (1 - p) ** 9) - age for p in (crossing["low"], crossing["high"])]
                self.assertLess(misses[0] * misses[1], 0, crossing)
        self.assertIn("comes nearest", self.gfra(f"{line} 20", 2))

    def test_it_passes_over_an_end_that_sends_next_to_nothing(self):
        self.write("s.toml", ALOHA + "activity.poisson = 1")
        result = self.result("solve s.toml --method slotted-aloha --vary activity.poisson=1e-9:5 --packet-loss 0.1")
        self.assertTrue(result["value"]["low"] < -math.log(0.9) < result["value"]["high"], result["value"])
        self.assertLess(result["frames"], 1e9)

    def test_it_says_that_a_log_is_too_short(self):
        line = (
            f"solve {ROOT}/scenarios/logs/gateway.toml --method slotted-aloha --vary slots=1:2000 --packet-loss 0.0135"
        )
        self.assertIn("log is too short", self.run_gfra(line)[2])

    def test_an_interrupt_leaves_the_bracket(self):
        self.write("s.toml", ALOHA + "activity.poisson = 1")
        line = "--vary activity.poisson=0.01:5 --packet-loss 0.1 --relative-precision 1e-6"
        solving = self.start(f"solve s.toml --method slotted-aloha {line}")
        solving.stderr.readline()  # Its first word of progress.
        solving.send_signal(signal.SIGINT)
        low, high = map(float, solving.communicate()[1].split("between ")[1].split()[:3:2])
        self.assertTrue(0.09 < low < -math.log(0.9) < high < 0.12, (low, high))
