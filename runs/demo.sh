#!/usr/bin/env bash
# usage: runs/demo.sh [parric options]
#
# Installs what is missing, builds Parric, and solves a built-in model on two ranks.
set -euo pipefail

source_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_dir=${BUILD_DIR:-$source_dir/build}
"$source_dir/runs/setup.sh"

# The tests' settings let MPI run as root and on one core.
set -a
# shellcheck source=/dev/null
source "$source_dir/tests/support/mpi.env"
set +a

IFS=';' read -ra launcher < <(sed -n 's/^PARRIC_MPIEXEC:STRING=//p' "$build_dir/CMakeCache.txt")
if ((${#launcher[@]})); then launcher+=(-n 2); fi
command=("${launcher[@]}" "$build_dir/bin/parric" -model convdiff2d -model_n0 100
  -out_factor "$build_dir/demo_Z.mtx" -out_gain "$build_dir/demo_K.mtx" -out_report "$build_dir/demo.json" "$@")
printf '\n$ %s\n' "${command[*]}"
exec "${command[@]}"
