"""Sweeps under launchers, on slow file systems, and across versions."""

import csv
import json
import os
import shutil
import subprocess
import unittest

from support import AS_ROOT, GFRA, MPIRUN, ROOT, ProgramTest

SWEEP = 'scenario = "paper-4-fading"\nmethods = ["aloha", "greedy"]\nframes = {}\ngrid.slots = [2, 3, 4]\n'


class Clusters(ProgramTest):
    def unbroken(self, frames=1000):
        self.write("s.toml", SWEEP.format(frames))
        self.gfra("sweep s.toml -o whole")
        return self.read("whole/results.csv")

    @unittest.skipUnless(shutil.which("mpirun") and "GFRA_SLOW_FILE_SYSTEM" in os.environ, "needs MPI and CTest")
    def test_ranks_that_cannot_see_each_others_files(self):
        if not self.result("doctor --backend cpu")["mpi"]:
            self.skipTest("built without MPI")
        preload = ["env", "LD_PRELOAD=" + os.environ["GFRA_SLOW_FILE_SYSTEM"]]
        for frames in (1e6, 2e7):
            shutil.rmtree(self.folder / "whole", ignore_errors=True)
            expected = self.unbroken(frames)
            self.gfra(f"sweep s.toml -o {frames}", before=[*MPIRUN, "-n", "4", *preload], env=AS_ROOT)
            self.assertEqual(self.read(f"{frames}/results.csv"), expected)
        self.assertIn("unfinished", self.gfra("merge whole -o again", 2, before=preload))

    @unittest.skipUnless(shutil.which("mpirun"), "needs MPI")
    def test_ranks_must_hold_the_same_sweep(self):
        if not self.result("doctor --backend cpu")["mpi"]:
            self.skipTest("built without MPI")
        ours = SWEEP.format(1000)
        self.write("a.toml", ours)
        for index, other in enumerate((SWEEP.format(2000), ours.replace("2, 3", "3, 2"), ours + "seed = 2\n")):
            self.write("b.toml", other)
            first = [*MPIRUN, "-n", "1", GFRA, "sweep", "a.toml", "-o", f"out{index}", ":", "-n", "1"]
            status, _, said = self.run_gfra(f"sweep b.toml -o out{index}", before=first, env=AS_ROOT)
            self.assertNotEqual(status, 0)
            self.assertIn("another sweep than rank 0", said)

    def test_an_empty_allocation_file_is_made_again(self):
        expected = self.unbroken()
        stored = next(self.folder.glob("whole/points/*/greedy.0.allocation.json"))
        for path in stored.parent.glob("greedy*"):
            path.unlink()
        stored.write_text("")
        self.gfra("sweep s.toml -o whole")
        self.assertEqual(self.read("whole/results.csv"), expected)

    def test_a_job_shell_is_no_rank(self):
        expected = self.unbroken()
        step = os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
        for index, more in enumerate(({}, {"SLURM_PTY_PORT": "4000", "PMI_RANK": "0", "PMI_SIZE": "4"})):
            self.gfra(f"sweep s.toml -o shell{index}", env=step | more)
            self.assertEqual(self.read(f"shell{index}/results.csv"), expected)
        as_task = ["sh", "-c", 'SLURM_TASK_PID=$$ exec "$@"', "sh"]
        self.assertIn("shard 0/4 is done", self.gfra("sweep s.toml -o task", before=as_task, env=step))

    def test_tasks_that_mpi_cannot_join_share_the_folder(self):
        expected = self.unbroken()
        # Open MPI takes these for an srun with no PMI that it knows, and ends the process.
        step = {"SLURM_STEP_NUM_TASKS": "3", "SLURM_JOBID": "7", "SLURM_STEPID": "0", "SLURM_NODELIST": "here"}
        as_task = ["sh", "-c", 'SLURM_TASK_PID=$$ exec "$@"', "sh"]
        tasks = [
            self.start("sweep s.toml -o out", before=as_task, env=os.environ | step | {"SLURM_PROCID": str(rank)})
            for rank in range(3)
        ]
        said = "".join(task.communicate()[1] for task in tasks)
        self.assertEqual([task.returncode for task in tasks], [0, 0, 0], said)
        self.assertRegex(said, r"\Agfra: .*MPI.*, so the 3 tasks share the sweep through its folder\n\Z")
        self.assertEqual(self.read("out/results.csv"), expected)
        nameless = os.environ | {"OMPI_COMM_WORLD_SIZE": "2"}
        self.assertIn("--shard", self.gfra("sweep s.toml -o lost", 1, env=nameless))

    @unittest.skipUnless(len(os.sched_getaffinity(0)) > 1, "needs two cores")
    def test_a_bound_rank_says_so(self):
        def one_core():
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

        rank = os.environ | {"OMPI_COMM_WORLD_LOCAL_SIZE": "1"}
        self.assertIn("--bind-to none", self.run_gfra("describe paper-1", env=rank, preexec_fn=one_core)[2])
        self.assertEqual(self.run_gfra("describe paper-1", preexec_fn=one_core)[2], "")

    def test_the_array_script_covers_the_sweep(self):
        expected = self.unbroken()
        for job, tasks in enumerate(([1, 2, 3], [0, 3, 7], [1, 5, 9, 13], [4])):
            for task in [tasks[-1], *tasks]:  # The first is requeued.
                values = {"ID": task, "MIN": min(tasks), "MAX": max(tasks), "COUNT": len(tasks)}
                slurm = {f"SLURM_ARRAY_TASK_{key}": str(value) for key, value in values.items()}
                command = [ROOT / "scripts" / "slurm-array.sbatch", "s.toml", f"job{job}"]
                environment = os.environ | slurm | {"GFRA": GFRA, "SLURM_ARRAY_JOB_ID": str(job)}
                subprocess.run(["bash", *command], cwd=self.folder, env=environment, check=True, capture_output=True)
            self.assertEqual(self.read(f"job{job}/results.csv"), expected, tasks)

    @unittest.skipUnless(shutil.which("mpirun"), "needs MPI")
    def test_the_mpi_script_runs_a_sweep(self):
        self.write("s.toml", "scenario = 'paper-1'\nmethods = ['aloha']\ngrid.slots = [2, 3]")
        self.gfra("sweep s.toml -o alone")
        self.write(
            "srun", f'#!/bin/sh\nwhile [ "${{1#-}}" != "$1" ]; do shift; done\nexec {" ".join(MPIRUN)} -n 2 "$@"'
        )
        (self.folder / "srun").chmod(0o755)
        environment = AS_ROOT | {"GFRA": GFRA, "PATH": f"{self.folder}{os.pathsep}{os.environ['PATH']}"}
        command = ["bash", ROOT / "scripts" / "slurm-mpi.sbatch", "s.toml", "out"]
        subprocess.run(command, cwd=self.folder, env=environment, check=True, capture_output=True)
        self.assertEqual(self.read("out/results.csv"), self.read("alone/results.csv"))

    def test_infinity_in_a_grid_from_either_version(self):
        shutil.copytree(ROOT / "tests" / "data" / "format-1-infinite", self.folder, dirs_exist_ok=True)
        stored = self.read("folder/results.csv")
        self.gfra("sweep sweep.toml -o new")
        for index, folders in enumerate(("folder", "new", "folder new")):
            self.gfra(f"merge {folders} -o merged{index}")
            self.assert_extends(f"merged{index}/results.csv", stored)
        for path in self.folder.glob("*/points/*/scenario.toml"):
            self.gfra(f"describe {path}")

    def test_a_folder_that_an_earlier_version_left_unfinished(self):
        shutil.copytree(ROOT / "tests" / "data" / "format-1-unfinished", self.folder, dirs_exist_ok=True)
        self.assertTrue(list(self.folder.glob("folder/points/*/*.training.checkpoint")))
        self.assertEqual(self.result("sweep sweep.toml -o folder")["units_run"], 1)
        self.gfra("sweep sweep.toml -o fresh")
        self.assertEqual(self.read("folder/results.csv"), self.read("fresh/results.csv"))
        versions = [row["version"] for row in csv.DictReader(self.read("folder/timings.csv").splitlines())]
        self.assertEqual(versions, ["1.0.0", json.loads(self.read("fresh/sweep.json"))["version"]])
