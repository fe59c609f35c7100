#!/usr/bin/env bash
# One node, with a local worker on each core: the simplest choice up to tens of millions of samples.
#
#   sbatch slurm/one-node.sbatch STUDY -o RUN.zarr
#
# Activate the environment that has slopedist first; the job inherits it. If the walltime runs out,
# submit the same line again.
#SBATCH --job-name=slopedist
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=32
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00

exec slopedist run --workers "$SLURM_CPUS_PER_TASK" "$@"
