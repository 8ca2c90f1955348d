"""The Slurm script, with a stand-in for srun that records its flags and starts one rank."""

import json
import os

from support import BUILD_DIR, SOURCE_DIR, run_mpi

SRUN = """#!/bin/sh
echo "$1 threads=$OPENBLAS_NUM_THREADS" > srun.log
while [ "${1#--}" != "$1" ]; do shift; done
exec "$@"
"""


def submit(folder, *options, status):
    (folder / "srun").write_text(SRUN)
    (folder / "srun").chmod(0o755)
    job = {
        "SLURM_JOB_ID": "7",
        "SLURM_CPUS_PER_TASK": "2",
        "PATH": os.pathsep.join([str(folder), str(BUILD_DIR / "bin"), os.environ["PATH"]]),
    }
    run_mpi("bash", SOURCE_DIR / "runs" / "parric.slurm", "-model", "heat2d", "-model_n0", 12, *options, cwd=folder, env=job, status=status)
    assert {file.name for file in (folder / "parric-7").iterdir()} == {"Z.petsc", "K.petsc", "report.json"}
    return json.loads((folder / "parric-7" / "report.json").read_text())


def test_results_go_to_the_folder_of_the_job(tmp_path):
    assert submit(tmp_path, status=0)["converged"]
    assert (tmp_path / "srun.log").read_text().split() == ["--cpus-per-task=2", "threads=2"]


def test_unfinished_solve_gives_the_job_its_status(tmp_path):
    assert not submit(tmp_path, "-are_max_it", 1, status=2)["converged"]
