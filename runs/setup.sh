#!/usr/bin/env bash
# usage: runs/setup.sh [--no-build] [PACKAGE...]
#
# Installs what Parric needs on Debian or Ubuntu, and any further packages named, then builds it.
# With PETSC_DIR set it installs nothing. BUILD_DIR (default: build) and CMAKE_ARGS change the build.
set -euo pipefail

source_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_dir=${BUILD_DIR:-$source_dir/build}
build_packages=(gcc libc6-dev make cmake pkg-config mpi-default-bin libpetsc-real-dev libslepc-real-dev libopenblas-dev
  libmumps-dev libmetis-dev libmatio-dev zlib1g-dev python3-dev python3-venv)

fail() {
  echo "$1" >&2
  exit 1
}

is_installed() {
  # The second query finds a package that provides the name.
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]] ||
    dpkg-query -W -f '${db:Status-Status} ${Provides},\n' | grep -E "^installed( .*)? $1[ ,]" >/dev/null
}

install_missing() {
  local package missing=() as_root=()
  for package in "$@"; do is_installed "$package" || missing+=("$package"); done
  ((${#missing[@]})) || return 0
  echo "These packages are missing, and will be installed: ${missing[*]}"
  if ((EUID != 0)); then
    command -v sudo >/dev/null || fail "There is no sudo. As root, run: apt-get install ${missing[*]}"
    as_root=(sudo)
  fi
  # One unreachable source of packages makes the update fail, though the others may have all that is needed.
  "${as_root[@]}" apt-get update -q || echo "The package lists were not all updated; trying with those at hand." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -q -y --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}"
}

build() {
  local arguments
  read -ra arguments <<<"${CMAKE_ARGS:-}"
  # Named each time, so that CMake notices a build folder that belongs to another PETSc.
  cmake -S "$source_dir" -B "$build_dir" -DPETSC_DIR="${PETSC_DIR:-}" -DPETSC_ARCH="${PETSC_ARCH:-}" \
    -DSLEPC_DIR="${SLEPC_DIR:-}" "${arguments[@]}"
  cmake --build "$build_dir" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}

want_build=true
if [[ ${1:-} == --no-build ]]; then
  want_build=false
  shift
fi

if [[ -n ${PETSC_DIR:-} ]]; then
  echo "PETSC_DIR is set, so no packages are installed."
elif command -v apt-get >/dev/null; then
  install_missing "${build_packages[@]}" "$@"
else
  echo "This is not Debian or Ubuntu, so no packages are installed: see docs/install.md."
fi
if $want_build; then build; fi
