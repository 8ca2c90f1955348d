#!/usr/bin/python3
"""Reruns the examples of D. Palitta, "The projected Newton-Kleinman method for the algebraic Riccati equation", and prints
Parric's figures beside the published ones. SciPy checks every residual. The status is 1 if a run fails.

  part         what
  table1       Example 1, the 3D Laplacian: seven methods for three choices of p and q
  newton       Example 1, p = q = 1: the spaces (Table 2) and the residuals (Figure 1) of PNK_EK and iNK+K-PIK
  eigenvalues  Example 1, n = 1000 and C = B': the closed loop at each Newton step of PNK_EK (Figure 2)
  table3       Example 2, the matrix that --lung2 names: as table1

Without a part, all run; table3 only with --lung2.

example: runs/paper.py --lung2 lung2.mtx
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from benchmark import SOURCE_DIR, existing_path
from experiments.published import METHODS, PORTS

PARTS = ("table1", "newton", "eigenvalues", "table3")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART")
    add("--lung2", type=existing_path, metavar="FILE", help="Norris/lung2 of the SuiteSparse collection, as .mtx or .mat")
    add("--n0", type=int, default=50, metavar="N", help="grid points per direction in Example 1 (%(default)s, as published)")
    add("--methods", nargs="+", choices=METHODS, default=list(METHODS), metavar="NAME", help=f"rows of the tables: {' '.join(METHODS)}")
    ports = [f"{p},{q}" for p, q in PORTS]
    add("--ports", nargs="+", choices=ports, default=ports, metavar="P,Q", help=f"blocks of the tables: {' '.join(ports)}")
    add("--figures", type=existing_path, default=Path(), metavar="DIR", help="where figure1.png and figure2.png go (this folder)")
    add("--seed", type=int, default=1, help="of the random B and C (%(default)s)")
    add("--cores", type=int, default=2, metavar="N", help="MPI ranks (%(default)s)")
    add("--build-dir", type=existing_path, metavar="DIR", help="use this finished build, and install no system packages")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]}; the parts are {', '.join(PARTS)}")
    if "table3" in arguments.parts and not arguments.lung2:
        parser.error("table3 needs --lung2")
    if arguments.n0 < 3 or arguments.cores < 1 or arguments.seed < 0:
        parser.error("--n0 must be at least 3, --cores at least 1, and --seed at least 0")
    arguments.parts = arguments.parts or [part for part in PARTS if part != "table3" or arguments.lung2]
    arguments.ports = [tuple(map(int, pair.split(","))) for pair in arguments.ports]
    return arguments


def main() -> int:
    arguments = parse_arguments()
    if not arguments.build_dir:
        subprocess.run([SOURCE_DIR / "runs" / "setup.sh", "python3-scipy", "python3-matplotlib", "time"], check=True, stdout=sys.stderr)
        arguments.build_dir = Path(os.environ.get("BUILD_DIR", SOURCE_DIR / "build")).resolve()

    # SciPy may have been installed only now. The check of the answers is the one that the tests use.
    sys.path.append(str(SOURCE_DIR / "tests"))
    from experiments.parts import run_parts

    return run_parts(arguments)


if __name__ == "__main__":
    sys.exit(main())
