#!/usr/bin/env python3
"""Times whole calls of parric.lqr against the solve_seconds of the program, in turns, on a MAT file that holds A, E, B and C."""

import argparse
import json
import subprocess
import time

import parric
import scipy.io

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("system")
parser.add_argument("--program", default="build/bin/parric")
parser.add_argument("--repeats", type=int, default=5)
arguments = parser.parse_args()

matrices = {name: matrix for name, matrix in scipy.io.loadmat(arguments.system).items() if name in ("A", "E", "B", "C")}
calls, solves = [], []
for _ in range(arguments.repeats):
    output = subprocess.check_output([arguments.program, "-system", arguments.system, "-out_report", "/dev/stdout"], text=True)
    solves.append(json.JSONDecoder().raw_decode(output, output.index("{"))[0]["solve_seconds"])
    began = time.perf_counter()
    inside = parric.lqr(**matrices).report["solve_seconds"]
    calls.append(time.perf_counter() - began)
    print(f"program {solves[-1]:.3f} s, Python {calls[-1]:.3f} s, of which {calls[-1] - inside:.3f} s are outside the solve")
print(f"best call / best solve of the program = {min(calls) / min(solves):.3f}")
