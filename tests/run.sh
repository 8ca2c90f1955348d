#!/usr/bin/env bash
# usage: tests/run.sh [ctest options]
#
# Installs what is missing, builds Parric, and runs every test.
set -euo pipefail

source_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
"$source_dir/runs/setup.sh" --no-build python3-petsc4py python3-mpi4py python3-dolfinx ||
  echo "FEniCSx or petsc4py could not be installed, so their tests will be skipped." >&2
"$source_dir/runs/setup.sh" python3-pytest python3-scipy python3-matplotlib g++ git dpkg-dev file time
exec ctest --test-dir "${BUILD_DIR:-$source_dir/build}" --output-on-failure --no-tests=error \
  --parallel "${CTEST_PARALLEL_LEVEL:-$(nproc)}" "$@"
