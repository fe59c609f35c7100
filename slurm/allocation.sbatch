#!/usr/bin/env bash
# Everything in one allocation, for sites that forbid submitting from inside a job.
# Task 0 is the scheduler, task 1 the driver, and each other task a worker.
#
#   sbatch slurm/allocation.sbatch STUDY --cluster slurm/allocation.toml -o RUN.zarr
#
# Activate the environment that has slopedist first; the job inherits it. If the walltime runs out,
# submit the same line again.
#SBATCH --job-name=slopedist
#SBATCH --ntasks=34
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=02:00:00

# If the driver dies, the other tasks must not hold the allocation.
exec srun --kill-on-bad-exit=1 slopedist run "$@"
