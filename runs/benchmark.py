#!/usr/bin/python3
"""Times Parric and its peers on the same files, and checks every answer with SciPy.

Each argument is CASE or CASE:SOLVER,SOLVER,... Without any, these cases run with their default solvers.

  case       model                              default solvers
  laplace1   3D Laplacian, p = q = 1            pnk galerkin radi mmess-radi pymor
  laplace10  3D Laplacian, p = q = 10           pnk galerkin radi mmess-radi pymor
  rail       the steel rail that --rail names   pnk galerkin radi mmess-radi pymor
  convdiff   2D convection-diffusion            pnk galerkin radi mmess-ek pymor
  sweep      laplace1 for ten values of R       pnk sweep
  lyapunov   laplace1 without B                 pnk galerkin radi lme
  sensors    --sensors with 60 point sensors    pnk mmess-radi other
  cube       3D convection, p = q = 10          pnk mmess-radi other-extended
  cantilever a steel bar in first-order form    pnk other-radi

The public descriptor systems nse_re100, nse_re500, bips98_606 (pnk mmess-dae) and cylinder_re90 (pnk) are cases if --descriptor
names their folder.

Each model of the corpus (benchmarks/corpus.py) is a case too, and so is heat2d-large, with a million unknowns.

pnk, galerkin and radi are Parric's methods; extended and rational are pnk in those spaces; sweep is pnk with one solver for
all ten weights. The peers are M-M.E.S.S. (mmess-radi, mmess-ek, and mmess-dae for its RADI on a descriptor system),
pyMOR's RADI (pymor), SLEPc's LME (lme), and another build of Parric (other, other-extended, other-radi).
The status is 1 if an answer of Parric is wrong.

With --corpus, pnk runs against galerkin, radi, extended and rational, each of which is stopped once it cannot be the fastest.
The run ends with a Markdown table, worst case first. The arguments are then models, or the halves tuning and judging.

With --reduction, the solvers parric, mmess and pymor reduce each case, by default rail, by balanced truncation. The peers get the
order that Parric chose, all solve for their Gramians to --tol, and SciPy samples each model's error.

examples: runs/benchmark.py --mmess ../mmess --rail rail_79841.mat laplace1:pnk,mmess-radi rail
          runs/benchmark.py --corpus --sensors rail_20209.mat
          runs/benchmark.py --reduction --mmess ../mmess --rail rail_79841.mat
"""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

SOURCE_DIR = Path(__file__).resolve().parents[1]


def existing_path(text: str) -> Path:
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text} does not exist")
    return Path(text).resolve()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE[:SOLVERS]")
    add("--mmess", type=existing_path, metavar="DIR", help="a checkout of M-M.E.S.S.; without it, that peer is left out")
    add("--rail", type=existing_path, metavar="FILE", help="a .mat file with A, E, B and C; without it, that case is left out")
    add("--sensors", type=existing_path, metavar="FILE", help="the same for the case sensors: the rail with 20209 unknowns")
    add("--descriptor", type=existing_path, metavar="DIR", help="a folder with nse_re100.mat and the other descriptor systems")
    add("--other-build", type=existing_path, metavar="DIR", help="another build of Parric, with the same MPI; without it, that is left out")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("--corpus", action="store_true", help="compare the default with Parric's other spaces and methods on the corpus")
    mode("--write-corpus", type=Path, metavar="DIR", help="only write the corpus there, as files for parric -system")
    mode("--reduction", action="store_true", help="compare balanced truncation with that of the peers")
    add("--reduce-tol", type=float, default=1e-4, metavar="TOL", help="Parric's -reduce_tol, with --reduction (%(default)s)")
    add("--corpus-scale", type=float, default=1, metavar="FACTOR", help="on the grid points per direction in the corpus (%(default)s)")
    add("--laplace-n0", type=int, default=50, metavar="N", help="grid points per direction (%(default)s)")
    add("--convdiff-n0", type=int, default=330, metavar="N", help="grid points per direction (%(default)s)")
    add("--cores", type=int, default=2, metavar="N", help="ranks for Parric and LME, BLAS threads for the others (%(default)s)")
    add("--tol", type=float, default=1e-8, help="the relative residual to reach (%(default)s)")
    add("--time-limit", type=float, default=300, metavar="SECONDS", help="for each run of a peer, or with --corpus (%(default)s)")
    add("--repeat", type=int, default=1, metavar="N", help="runs of each solver, of which the median is shown (%(default)s)")
    add("--parric-options", type=shlex.split, default=[], metavar="TEXT", help="as in --parric-options='-are_space extended'")
    add("--json", type=Path, metavar="FILE", help="also write the results there")
    add("--build-dir", type=existing_path, metavar="DIR", help="use this finished build, and install no system packages")
    arguments = parser.parse_args()
    if min(arguments.cores, arguments.repeat, arguments.tol, arguments.time_limit, arguments.corpus_scale) <= 0:
        parser.error("--cores, --repeat, --tol, --time-limit and --corpus-scale must be positive")
    if arguments.other_build and not (arguments.other_build / "bin" / "parric").exists():
        parser.error(f"{arguments.other_build} has no bin/parric")
    if min(arguments.laplace_n0, arguments.convdiff_n0) < 5:
        parser.error("a grid needs at least 5 points per direction")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    if not arguments.build_dir:
        packages = ["python3-scipy", "python3-venv", "time", *(["octave"] if arguments.mmess else [])]
        subprocess.run([SOURCE_DIR / "runs" / "setup.sh", *packages], check=True, stdout=sys.stderr)
        arguments.build_dir = Path(os.environ.get("BUILD_DIR", SOURCE_DIR / "build")).resolve()

    # SciPy may have been installed only now. The check of the answers is the one that the tests use.
    sys.path.append(str(SOURCE_DIR / "tests"))
    from benchmarks.comparison import run_comparison, write_corpus
    from benchmarks.reduction import run_reduction
    from benchmarks.session import run_session

    if arguments.write_corpus:
        return write_corpus(arguments)
    if arguments.reduction:
        return run_reduction(arguments)
    return run_comparison(arguments) if arguments.corpus else run_session(arguments)


if __name__ == "__main__":
    sys.exit(main())
