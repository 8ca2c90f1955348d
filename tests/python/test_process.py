"""What the package does to the process around it. Each case runs in an interpreter of its own, without the tests' MPI settings."""

import importlib.util
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from support import run_mpi

PRELUDE = f"import sys; sys.path.append({str(Path(__file__).parent)!r})\nfrom systems import *\n"
LINUX = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def run(script, **variables):
    """The script must succeed without a word."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("OMPI_", "PRTE_"))} | variables
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]
    process = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200, check=False)
    assert (process.returncode, process.stdout, process.stderr) == (0, "", ""), process.stderr


@LINUX
def test_importing_and_solving_leave_no_trace():
    run("""
        import os, subprocess

        def state():
            signals = [line.split() for line in open("/proc/self/status") if line.startswith(("SigCgt", "SigIgn", "SigBlk"))]
            standard_signals = [int(mask, 16) & 0x7FFFFFFF for _, mask in signals]  # the C library keeps the next ones for its threads
            return standard_signals, sorted(subprocess.check_output("env").splitlines()), os.sched_getaffinity(0)

        before = state()
        import parric
        assert state() == before
        parric.lqr(**rod())
        assert state() == before
        assert not {"petsc4py", "mpi4py", "matplotlib", "pymor"} & sys.modules.keys()
        try:
            os.waitpid(-1, os.WNOHANG)
            sys.exit("there is a child process")
        except ChildProcessError:
            pass
    """)


def test_ctrl_c_ends_a_solve_at_its_next_iteration(tmp_path):
    """No Python code runs in this solve. Another thread, which needs the GIL, sends the signal when the first step is printed."""
    run(f"""
        import os, signal, threading, parric

        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.mkfifo("{tmp_path}/steps")
        lines = []

        def interrupt():
            with open("{tmp_path}/steps") as steps:
                lines.append(steps.readline())
                os.kill(os.getpid(), signal.SIGINT)
                lines.extend(steps)

        system, slow = plate(120), {{"are_space": "rational"}}
        thread = threading.Thread(target=interrupt)
        thread.start()
        try:
            parric.lqr(**system, options=slow | {{"are_monitor": "ascii:{tmp_path}/steps"}})
            sys.exit("not interrupted")
        except KeyboardInterrupt:
            thread.join()
        assert len(lines) < parric.lqr(**system, options=slow).report["iterations"] / 2, lines
    """)


@LINUX
def test_a_thousand_calls_leak_nothing():
    """A leak of one small block in each call would show in the count of the C library's bytes, or in that of Python's blocks."""
    run(
        """
        import ctypes, gc, os, parric

        class Statistics(ctypes.Structure):
            _fields_ = [("fields", ctypes.c_size_t * 10)]

        mallinfo2 = ctypes.CDLL(None).mallinfo2
        mallinfo2.restype = Statistics
        system = rod(4, 1, 1)

        def fail(step):
            raise KeyError

        def calls(rounds):
            for _ in range(rounds):
                parric.lqr(**system, R=2), parric.lqe(**system, monitor=len)
                for bad in ({"R": -1}, {"options": {"are_max_it": 1}}, {"monitor": fail}):
                    try:
                        parric.lqr(**system, **bad)
                        sys.exit(f"{bad} passed")
                    except (ValueError, KeyError, parric.ConvergenceError):
                        pass
            gc.collect()
            in_use = mallinfo2().fields[4] + mallinfo2().fields[7]
            return np.array([in_use, sys.getallocatedblocks(), len(os.listdir("/proc/self/fd")), sys.getrefcount(system["B"])])

        before = calls(10)
        growth = calls(200) - before
        assert all(growth <= [1000, 100, 0, 0]), growth
    """,
        GLIBC_TUNABLES="glibc.malloc.tcache_count=0",
    )  # blocks in that cache count as in use


def test_petsc_frees_all_at_exit():
    run("import parric; parric.lqr(**rod())", PETSC_OPTIONS="-malloc_dump")


def test_threads_take_turns():
    run("""
        import parric
        from concurrent.futures import ThreadPoolExecutor

        def solve(weight):
            return parric.lqr(**rod(), R=weight, options={"are_max_it": 100 + weight})

        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(solve, range(1, 9)))
        for weight, result in enumerate(results, 1):
            assert result.report["settings"]["max_it"] == 100 + weight
            assert distance(result.gain, solve(weight).gain) < 1e-7
    """)


def test_forked_workers_before_and_after_a_solve():
    run("""
        import multiprocessing, warnings, parric

        warnings.simplefilter("ignore", DeprecationWarning)

        def gain(weight):
            return parric.lqr(**rod(), R=weight).gain

        for _ in range(2):
            with multiprocessing.get_context("fork").Pool(2) as pool:
                gains = pool.map(gain, [1, 2, 3])
            assert distance(gains[1], gain(2)) < 1e-7
    """)


def test_exit_while_a_daemon_thread_solves():
    run("""
        import threading, parric

        solving = threading.Event()
        threading.Thread(target=lambda: parric.lqr(**plate(100), monitor=lambda step: solving.set()), daemon=True).start()
        solving.wait()
    """)


@pytest.mark.skipif(not importlib.util.find_spec("mpi4py"), reason="mpi4py is not installed")
def test_one_rank_of_an_mpi_program_solves_alone():
    script = """
        from mpi4py import MPI
        import parric

        if MPI.COMM_WORLD.rank == 1:
            print(round(parric.lqr(-1, 1, C=1, Q=3).gain.item(), 6))
        MPI.COMM_WORLD.Barrier()
    """
    assert run_mpi(sys.executable, "-c", textwrap.dedent(script), ranks=2).stdout.split() == ["1.0"]
