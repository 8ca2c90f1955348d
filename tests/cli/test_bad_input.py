"""Bad usage and bad input end with status 1 and one message, on any number of ranks."""

import numpy as np
import pytest
import scipy.sparse
from program import SMALL_MODEL, refusal, small_system

from support import run_parric, write_system

HEADER = "%%MatrixMarket matrix coordinate real general\n"
FILES = {
    "cut.mtx": HEADER + "7 7 3\n1 1 1.000\n2 2 1.000\n",
    "nan.mtx": HEADER + "7 2 1\n7 2 nan\n",
    "overflow.mtx": HEADER + "7 7 2\n7 7 1e308\n7 7 1e308\n",
    "wide.mtx": HEADER + "3 4 0\n",
    "beyond.mtx": HEADER + "3000000000 3000000000 1\n1 1 1\n",
    "hollow.mtx": HEADER + "2000000000 2000000000 1\n1 1 1\n",
    "long.mtx": HEADER + "1 2000000000 1\n1 1 1\n",
    "many.mtx": HEADER + "7 1000000000 1\n1 1 1\n",
    "indefinite.txt": "1 0\n0 -1\n",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("bad")
    write_system(path / "in", **small_system())
    write_system(path, singular=scipy.sparse.block_diag([scipy.sparse.identity(5), [[1.0, 1], [1, 1]]]))
    for name, text in FILES.items():
        (path / name).write_text(text)
    return path


@pytest.mark.parametrize(
    ("ranks", "arguments", "cause"),
    [
        (1, "", "no system is given"),
        (1, "in", "'in' belongs to no option"),
        (1, "-system", "-system needs a value"),
        (1, "-system in -model heat2d", "both give A"),
        (1, "-system in/A.mtx", "neither a folder nor"),
        (1, "-A in/A.mtx -B in/B.mtx", "needs the matrix C"),
        (1, "-model plate", "laplace3d, convdiff2d, heat2d"),
        (1, "-model heat2d -model_n0 1", "-model_n0 needs a whole number"),
        (1, "-model laplace3d -model_n0 100000", "too large"),
        (1, "-model laplace3d -model_n0 20 -model_outputs 2000", "p + q is too large"),
        (1, "-system in -A wide.mtx", "A (wide.mtx) is 3 x 4, but it must be square"),
        (1, "-system in -E wide.mtx", "E (wide.mtx) is 3 x 4, but it must be 7 x 7"),
        (1, "-system in -Q indefinite.txt", "Q (indefinite.txt) is 2 x 2, but it must be 3 x 3"),
        (1, "-system in -K0 in/C.mtx", "K0 (in/C.mtx) is 3 x 7, but it must be 2 x 7"),
        (1, "-system in -K0 in/B.mtx -X0 in/B.mtx", "not both"),
        (1, "-system in -R inf", "finite"),
        (1, "-system in -B none -R 2", "Lyapunov"),
        (1, "-system in -B many.mtx", "p + q is too large: B (many.mtx)"),
        (1, "-A beyond.mtx -C long.mtx", "beyond.mtx"),
        (1, "-system in -are_type bisection", "bisection"),
        (1, "-system in -are_tol tight", "[-are_tol tight]"),
        (2, "-A hollow.mtx -C long.mtx", "hollow.mtx: the header claims 2000000000 rows"),
        (2, "-system in -B absent.mtx", "absent.mtx: cannot open it"),
        (2, "-system in -C wide.mtx", "C (wide.mtx) is 3 x 4, but it must have 7 columns"),
        (3, "-system in -E cut.mtx", "cut.mtx, line 4: the file is truncated"),
        (3, "-system in -B nan.mtx", "nan.mtx, line 3: 'nan' is not a finite"),
        (2, "-system in -A overflow.mtx", "overflow.mtx: the sum of repeated entries"),
        (2, "-system in -are_space krylov", "krylov"),
        (2, "-system in -R indefinite.txt", "[R: indefinite.txt]"),
        (2, "-system in -E singular.mtx", "has no zero rows"),
        (1, "-system in -E singular.mtx -are_mass_pc_type lu -are_mass_pc_factor_mat_solver_type petsc", "has no zero rows"),
        (2, "-options_file absent.opts", "absent.opts"),  # PETSc raises this on rank 0, while the others wait
    ],
)
def test_refusal(folder, ranks, arguments, cause):
    assert cause in refusal(*arguments.split(), ranks=ranks, cwd=folder)


def test_a_message_stays_one_printable_line(tmp_path):
    assert "two lines?[1m" in refusal("-A", "two\nlines\033[1m", cwd=tmp_path)


def test_the_trace_comes_on_request():
    assert "PETSC ERROR" in run_parric(*SMALL_MODEL, "-Q", "absent", "-traceback", status=1).stderr


def test_a_small_system_may_have_as_many_outputs_as_states(tmp_path):
    n = 3000
    write_system(tmp_path, A=-scipy.sparse.identity(n), B=np.ones((n, 1)), C=scipy.sparse.identity(n))
    assert f"q = {n}" in run_parric("-system", tmp_path, "-no_solve").stdout
