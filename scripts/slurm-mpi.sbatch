#!/usr/bin/env bash
# A sweep over MPI ranks:  sbatch scripts/slurm-mpi.sbatch SWEEP.toml DIR
# Every node must see DIR. Submit it again, with any number of tasks, to resume.
#SBATCH --job-name=gfra
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
##SBATCH --gpus-per-task=1
set -euo pipefail

# `srun --mpi=list` shows what your site offers in place of pmix.
exec srun --mpi=pmix --kill-on-bad-exit --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" "${GFRA:-gfra}" sweep "$1" -o "$2"
