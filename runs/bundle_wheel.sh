#!/usr/bin/env bash
# usage: runs/bundle_wheel.sh [FOLDER]
#
# Builds, in FOLDER (default: dist), a wheel that needs no PETSc or MPI on its machine, and runs in one process. It bundles
# Debian's libraries, with the plugins of Open MPI 4 that a lone process loads, and the copyright file of each.
set -euo pipefail

source_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
output=$(realpath -m "${1:-$source_dir/dist}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$source_dir/runs/setup.sh" --no-build
cd "$work"
python3 -m venv tools
PATH=$work/tools/bin:$PATH
pip install --quiet --no-compile auditwheel patchelf wheel numpy scipy
pip wheel --quiet --no-deps --wheel-dir plain "$source_dir"
wheel unpack --dest unpacked plain/*.whl
root=$(echo "$work"/unpacked/*)

# Open MPI opens its plugins at run time, so no tool can find them by their links. A solve shows them, and all other libraries.
PYTHONPATH=$root python -B -c 'import parric; parric.lqr(-1, 1, C=1); print(open("/proc/self/maps").read())' |
  grep -oE '/usr/lib/.*\.so[.0-9]*$' | grep -v '/python3' | sort -u >loaded
mkdir "$root/parric/openmpi" "$root/parric/licenses"
grep -E '/openmpi[0-9]*/mca_[^/]*$' loaded | xargs cp --target-directory "$root/parric/openmpi"
packages=$(sed 's|^/usr|*|' loaded | xargs dpkg --search | cut -d: -f1 | sort -u)
for package in $packages; do cp "/usr/share/doc/$package/copyright" "$root/parric/licenses/$package"; done

# PETSc links X11, which auditwheel expects on every machine and small containers lack. Under another name it is bundled too.
mkdir renamed
petsc=$(grep /libpetsc loaded)
cp "$(grep /libX11.so loaded)" renamed/libX11_petsc.so
patchelf --set-soname libX11_petsc.so renamed/libX11_petsc.so
patchelf --replace-needed libX11.so.6 libX11_petsc.so --output "renamed/$(patchelf --print-soname "$petsc")" "$petsc"

mkdir packed
wheel pack --dest-dir packed "$root"
LD_LIBRARY_PATH=$work/renamed auditwheel repair --wheel-dir "$output" packed/*.whl
