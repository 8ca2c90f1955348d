"""Runs of the program, with their report and their gain."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io

from support import BUILD_DIR, dense, run_mpi

PARRIC = BUILD_DIR / "bin" / "parric"
OUTPUTS = ("-out_report", "report.json", "-out_gain", "K.mtx")


@dataclass
class Job:
    status: int
    text: str
    report: dict
    gain: np.ndarray | None

    def has_gain_of(self, other, tolerance=1e-5):
        return np.linalg.norm(self.gain - other.gain) <= tolerance * np.linalg.norm(other.gain)


def run(folder: Path, options: str, ranks=1, status=0, cap=None):
    """cap limits the address space of each rank, in MB."""
    report, gain = folder / "report.json", folder / "K.mtx"
    report.unlink(missing_ok=True)
    gain.unlink(missing_ok=True)
    program = ("sh", "-c", f'ulimit -v {cap * 1000}; exec "$0" "$@"', PARRIC) if cap else (PARRIC,)
    done = run_mpi(*program, *options.split(), *OUTPUTS, ranks=ranks, status=status, cwd=folder, check_leaks=not cap and status != 1)
    return Job(
        done.returncode,
        done.stdout + done.stderr,
        json.loads(report.read_text()) if report.exists() else {},
        dense(scipy.io.mmread(str(gain))) if gain.exists() else None,
    )
