#!/usr/bin/env bash
# The script with which fwid starts a pool. To load modules or use srun, copy it and name the copy
# in `slurm.script`. fwid gives sbatch the nodes, tasks, CPUs and time, and passes the pool's
# command as this script's arguments, so nothing is substituted into it.
set -euo pipefail

# module load openmpi

# Open MPI refuses root unless told, and would bind each rank, threads and all, to one core.
flags=(--bind-to none)
((EUID != 0)) || flags+=(--allow-run-as-root)

time_left=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %L || true)
exec mpirun "${flags[@]}" "$@" --time-left "${time_left:-UNLIMITED}"
