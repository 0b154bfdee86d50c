#!/usr/bin/env bash
# A sweep as a job array, with no MPI:  sbatch scripts/slurm-array.sbatch SWEEP.toml DIR
# The shards share DIR, and the last to finish writes DIR/results.csv. Submit it again to resume.
# Whatever their numbers, as in --array=0,3,7 or 1-15:2, the tasks share out all the work that is left.
#SBATCH --job-name=gfra
#SBATCH --array=0-7
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
##SBATCH --gpus-per-task=1
set -euo pipefail

task=$SLURM_ARRAY_TASK_ID
tasks=$SLURM_ARRAY_TASK_COUNT
shard=$((task - SLURM_ARRAY_TASK_MIN))
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != tasks)); then
  # Slurm does not tell a task its place in a list, so each takes the first shard that no other has.
  # Making a link is atomic, on NFS too, and a task that is requeued finds its own again.
  claims=$2/.array-${SLURM_ARRAY_JOB_ID:-0}
  mkdir -p -- "$claims"
  for ((shard = 0; shard < tasks; ++shard)); do
    ln -sT -- "$task" "$claims/$shard" 2>/dev/null || true
    [[ $(readlink -- "$claims/$shard") == "$task" ]] && break
  done
fi

# `exec`, so that Slurm's SIGTERM reaches gfra, which saves and leaves.
exec "${GFRA:-gfra}" sweep "$1" -o "$2" --threads "${SLURM_CPUS_PER_TASK:-1}" --shard "$shard/$tasks"
