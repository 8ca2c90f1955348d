#!/usr/bin/env bash
# usage: sbatch [sbatch options] runs/parric.slurm [parric options]
#
# For example: sbatch --nodes=8 runs/parric.slurm -system /scratch/model -options_file configs/hypre.opts
# Load the modules of the PETSc that built Parric first. The results go to the folder parric-JOBID, and the job's exit status
# is parric's. A job that reaches its time limit saves its state there, and is requeued to go on from it.
#
#   PARRIC           the program, if it is not on PATH
#   PARRIC_MARGIN    seconds before the time limit at which the run is told to stop; by default a tenth of the job, up to 600
#   PARRIC_REQUEUES  how often the job may requeue itself; 20 by default
#
#SBATCH --job-name=parric
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=4
#SBATCH --mem=0
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

parric=${PARRIC:-parric}
results=parric-${SLURM_JOB_ID:?submit this script with sbatch}
threads=${SLURM_CPUS_PER_TASK:-1}
export OMP_NUM_THREADS=$threads OPENBLAS_NUM_THREADS=$threads MKL_NUM_THREADS=$threads
export GLIBC_TUNABLES=${GLIBC_TUNABLES:-glibc.malloc.hugetlb=1} # huge pages for the factors and the basis

# Open MPI cannot start under srun without PMIx. A choice of the user's or of the site's stands.
needs_pmix() {
  [[ -z ${SLURM_MPI_TYPE:-} &&
    $(scontrol show config 2>&1) =~ MpiDefault\ *=\ *(none|\(null\)) &&
    $(ldd "$(command -v "$parric")" 2>&1) == *libopen-pal* &&
    $(srun --mpi=list 2>&1) == *pmix* ]]
}

# Fails if the job has no time limit. Slurm's own --signal has a fixed margin, and so reaches a short job at once.
seconds_until_stop() {
  local end left
  end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --format=%e 2> /dev/null) && [[ $end =~ ^[0-9]+$ ]] || return
  left=$((end - $(date +%s)))
  left=$((left - ${PARRIC_MARGIN:-$((left < 6000 ? left / 10 : 600))}))
  echo $((left > 1 ? left : 1))
}

# Since Slurm 22.05, srun may not inherit --cpus-per-task.
launch=(srun --cpus-per-task="$threads" --cpu-bind=cores)
if needs_pmix; then launch+=(--mpi=pmix); fi

mkdir -p "$results"
rm -f "$results/report.json" # that of an earlier run must not requeue this one
"${launch[@]}" "$parric" -are_monitor -are_checkpoint "$results/checkpoint" \
  -out_factor "$results/Z.petsc" -out_gain "$results/K.petsc" -out_report "$results/report.json" "$@" &
step=$!

# srun passes SIGUSR1 on to the ranks. Parric then ends its iteration, saves, writes the best iterate, and exits with status 2.
if seconds=$(seconds_until_stop); then
  stop_at=$((SECONDS + seconds))
  while ((SECONDS < stop_at)) && kill -0 "$step" 2> /dev/null; do sleep 1; done
  kill -USR1 "$step" 2> /dev/null || true
fi
status=0
wait "$step" || status=$?

if ((status == 0)); then
  rm -f "$results/checkpoint"
elif grep -qs '"reason": *"DIVERGED_INTERRUPTED"' "$results/report.json" && ((${SLURM_RESTART_COUNT:-0} < ${PARRIC_REQUEUES:-20})); then
  scontrol requeue "$SLURM_JOB_ID" || true
fi
exit "$status"
