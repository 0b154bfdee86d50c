#!/usr/bin/env bash
# A sweep as a job array, with no MPI:  sbatch scripts/slurm-array.sbatch SWEEP.toml DIR
# The shards share DIR, and the last to finish writes DIR/results.csv. Submit it again to resume.
#SBATCH --job-name=gfra
#SBATCH --array=0-7
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
##SBATCH --gpus-per-task=1
set -euo pipefail

# `exec`, so that Slurm's SIGTERM reaches gfra, which saves and leaves.
exec "${GFRA:-gfra}" sweep "$1" -o "$2" --threads "${SLURM_CPUS_PER_TASK:-1}" \
  --shard "$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT"
