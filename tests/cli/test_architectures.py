"""Which cards CMake compiles for, given those of the machine and those that nvcc knows."""

import subprocess

from support import ROOT, ProgramTest

CUDA_12 = "50;60;61;70;72;75;80;86;87;89;90"
CUDA_13 = "75;80;86;87;88;89;90;100;110;103;120;121"


class Architectures(ProgramTest):
    def chosen(self, known, cards):
        """Returns the list, and any warning."""
        self.write(
            "choose.cmake",
            f"""cmake_minimum_required(VERSION 3.22)
            include("{ROOT}/cmake/cuda_architectures.cmake")
            gfra_architectures_of_cards(chosen "{known}" "{cards}")
            message(STATUS "${{chosen}}")""",
        )
        done = subprocess.run(["cmake", "-P", self.folder / "choose.cmake"], capture_output=True, text=True, check=True)
        return done.stdout.strip("- \n"), " ".join(done.stderr.split())

    def test_a_known_card_gets_its_own_code(self):
        self.assertEqual(self.chosen(CUDA_13, "86;103;86"), ("86;103", ""))
        self.assertEqual(self.chosen(CUDA_12, "70"), ("70", ""))

    def test_a_newer_card_gets_the_latest_ptx_that_it_can_run(self):
        self.assertEqual(self.chosen(CUDA_12, "120"), ("90", ""))
        self.assertEqual(self.chosen(CUDA_13, "107;150"), ("103;121", ""))

    def test_an_older_card_is_left_out_with_the_reason(self):
        for known, cards, rest, reason in ((CUDA_13, "70;86", "86", "CUDA 12"), (CUDA_12, "61", "", "sm_70 or later")):
            chosen, warning = self.chosen(known, cards)
            self.assertEqual(chosen, rest)
            self.assertIn(reason, warning)
