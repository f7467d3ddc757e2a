#!/usr/bin/env bash
# A pool started by hand:  sbatch pool.sbatch STATE/worker-access.toml
#SBATCH --job-name=otfwi-pool
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
set -euo pipefail
access=${1:?usage: sbatch pool.sbatch WORKER-ACCESS-FILE}

# module load openmpi

flags=(--bind-to none)
((EUID != 0)) || flags+=(--allow-run-as-root)

time_left=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %L || true)
exec mpirun "${flags[@]}" fwi-worker --access "$access" --threads "${SLURM_CPUS_PER_TASK:-1}" \
  --idle-exit "${FWI_IDLE_SECONDS:-300}" --time-left "${time_left:-UNLIMITED}"
