#!/bin/bash
# Run a study as a SLURM job array, with no scheduler:
#
#   sbatch sweeps/slurm_array.sh STUDY STORE
#
# STORE must be on a file system that all nodes share, or on S3. Submit the same command again to
# compute whatever is missing, with any --array that has no gaps. Run `translocator compile` on a node
# beforehand, or every task compiles the kernels for itself.
#
#SBATCH --job-name=translocator
#SBATCH --array=1-8
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

part=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
translocator run "${1:?give a study file}" --out "${2:?give a store}" \
    --part "$part/$SLURM_ARRAY_TASK_COUNT"
