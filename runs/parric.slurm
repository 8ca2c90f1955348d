#!/usr/bin/env bash
# usage: sbatch [sbatch options] runs/parric.slurm [parric options]
#
# For example: sbatch --nodes=8 runs/parric.slurm -system /scratch/model -options_file configs/hypre.opts
# Load the modules of the PETSc that built Parric first. PARRIC names the program, if it is not on PATH.
# The results go to the folder parric-JOBID, and the job's exit status is parric's.
#
#SBATCH --job-name=parric
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=4
#SBATCH --mem=0
#SBATCH --time=02:00:00
#
# Ten minutes ahead of the limit every rank gets SIGUSR1. Parric then ends its iteration, writes the best iterate, and
# exits with status 2. Allow for one factorization and for writing Z. With "B:" the signal would miss the ranks.
#SBATCH --signal=USR1@600
set -euo pipefail

threads=${SLURM_CPUS_PER_TASK:-1}
export OMP_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=$threads MKL_NUM_THREADS=$threads
export GLIBC_TUNABLES=${GLIBC_TUNABLES:-glibc.malloc.hugetlb=1} # huge pages for the factors and the basis

results=parric-${SLURM_JOB_ID:?submit this script with sbatch}
mkdir -p "$results"

# Since Slurm 22.05, srun may not inherit --cpus-per-task.
exec srun --cpus-per-task="$threads" --cpu-bind=cores "${PARRIC:-parric}" -are_monitor \
  -out_factor "$results/Z.petsc" -out_gain "$results/K.petsc" -out_report "$results/report.json" "$@"
