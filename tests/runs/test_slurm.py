"""The Slurm script, with stand-ins for Slurm's commands. That for srun records its flags and starts one rank. With OUTLASTS, it
starts the program only when the signal has come, and keeps passing that on."""

import json
import os

import pytest

from support import BUILD_DIR, SOURCE_DIR, run_mpi

STAND_INS = {
    "srun": """[ "$1" = --mpi=list ] && { echo "none pmi2 pmix"; exit; }
        echo "threads=$OPENBLAS_NUM_THREADS" > srun.log
        while [ "${1#--}" != "$1" ]; do echo "$1" >> srun.log; shift; done
        [ -n "$OUTLASTS" ] || exec "$@"
        trap 'signalled=1' USR1
        until [ -n "$signalled" ]; do sleep 0.1; done
        trap '' USR1
        "$@" &
        until [ -e parric-7/report.json ]; do kill -USR1 $! || break; sleep 0.002; done
        wait $! """,
    "scontrol": """if [ "$1" = show ]; then echo "MpiDefault      = $SITE_MPI"; else echo "$@" >> scontrol.log; fi""",
    "squeue": """echo $(($(date +%s) + SECONDS_LEFT))""",
    "ldd": """echo "$MPI_LIBRARY" """,
}
SMALL = ("-model", "heat2d", "-model_n0", 12)


def submit(folder, *options, status, **settings):
    for name, text in STAND_INS.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    job = {
        "SLURM_JOB_ID": "7",
        "SLURM_CPUS_PER_TASK": "1",
        "PATH": os.pathsep.join([str(folder), str(BUILD_DIR / "bin"), os.environ["PATH"]]),
        "SITE_MPI": "none",
        "MPI_LIBRARY": "libmpich.so",
        "SECONDS_LEFT": "300",
    }
    run_mpi("bash", SOURCE_DIR / "runs" / "parric.slurm", *options, cwd=folder, env=job | settings, status=status)
    return json.loads((folder / "parric-7" / "report.json").read_text())


def test_short_job_finishes_in_its_folder(tmp_path):
    assert submit(tmp_path, *SMALL, status=0, SLURM_CPUS_PER_TASK="2")["converged"]
    assert {file.name for file in (tmp_path / "parric-7").iterdir()} == {"Z.petsc", "K.petsc", "report.json"}
    assert (tmp_path / "srun.log").read_text().split() == ["threads=2", "--cpus-per-task=2", "--cpu-bind=cores"]


@pytest.mark.parametrize(("site", "asks"), [("none", True), ("pmi2", False)])
def test_open_mpi_gets_pmix_unless_the_site_has_chosen(tmp_path, site, asks):
    submit(tmp_path, *SMALL, status=0, SITE_MPI=site, MPI_LIBRARY="libopen-pal.so.40")
    assert ("--mpi=pmix" in (tmp_path / "srun.log").read_text()) == asks


def test_unfinished_solve_gives_the_job_its_status_and_is_not_requeued(tmp_path):
    assert not submit(tmp_path, *SMALL, "-are_max_it", 1, status=2)["converged"]
    assert not (tmp_path / "scontrol.log").exists()
    assert submit(tmp_path, *SMALL, status=0)["resumed_from_iteration"] == 1


def test_time_limit_requeues_the_job_but_not_for_ever(tmp_path):
    first = submit(tmp_path, *SMALL, status=2, SECONDS_LEFT="2", OUTLASTS="1")
    last = submit(tmp_path, *SMALL, status=2, SECONDS_LEFT="2", OUTLASTS="1", SLURM_RESTART_COUNT="20")
    assert first["reason"] == last["reason"] == "DIVERGED_INTERRUPTED"
    assert last["resumed_from_iteration"] == first["iterations"] == last["iterations"] - 1
    assert (tmp_path / "scontrol.log").read_text() == "requeue 7\n"
