#!/bin/bash
# Usage, with abcix on PATH: sbatch --array=1-N array.sbatch SPEC DIR
# Each task runs one shard on a Ray of its own. The task that completes DIR writes the report.
# To run some tasks again, name the full count: SHARDS=8 sbatch --array=3,5 array.sbatch SPEC DIR
#SBATCH --job-name=abcix
#SBATCH --array=1-8
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --requeue
set -euo pipefail

# exec, so that the warning before the time limit reaches abcix, which then saves.
exec abcix run "${1:?name a spec}" --out "${2:?name a folder}" --address local \
  --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}"
