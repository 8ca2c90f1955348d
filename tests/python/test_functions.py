"""lqr, lqe and gramian, against SciPy's dense solvers."""

import gc
import json
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import parric
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from systems import distance, plate, rod

from support import Equation, dense, run_parric, write_system

pytestmark = pytest.mark.filterwarnings("error::parric.ParricWarning", "ignore:This PETSc has no MUMPS")

SYSTEM = rod()
N = 30


def check(result, form="control", **matrices):
    equation = Equation(**matrices, form=form)
    assert distance(result.factor @ result.factor.T, equation.dense_solution()) < 1e-6
    assert equation.residual(result.factor) == pytest.approx(result.residual, rel=0.1, abs=1e-12)
    if result.gain.size:
        assert equation.gain_error(result.factor, result.gain) < 1e-8


def test_lqr_with_all_weights():
    weights = {"Q": np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 3]]), "R": np.array([[2.0, 1], [1, 3]]), "S": 0.1 * SYSTEM["C"][:2].T}
    result = parric.lqr(**SYSTEM, **weights)
    check(result, **SYSTEM, **weights)
    assert result.gain.shape == (2, N)


def test_lqe_with_all_weights():
    weights = {"Q": np.array([[2.0, 1], [1, 3]]), "R": np.diag([1.0, 2, 3]), "S": 0.1 * SYSTEM["B"][:, [0, 1, 0]]}
    result = parric.lqe(**SYSTEM, **weights)
    check(result, "filter", **SYSTEM, **weights)
    assert result.gain.shape == (N, 3)


@pytest.mark.parametrize(("name", "form"), [("B", "filter"), ("C", "control")])
def test_gramians(name, form):
    matrices = {key: SYSTEM[key] for key in ("A", "E", name)}
    check(parric.gramian(**matrices), form, **matrices)


def test_numbers_and_vectors():
    A, b, c = SYSTEM["A"], SYSTEM["B"][:, 0], SYSTEM["C"][0]
    check(parric.lqr(A, b, C=c, Q=3, R=0.01, S=0), A=A, B=b[:, None], C=c[None], Q=[[3]], R=[[0.01]])
    check(parric.lqr(**SYSTEM, Q=[1, 2, 3], R=np.float32(0.5)), **SYSTEM, Q=np.diag([1, 2, 3]), R=0.5 * np.eye(2))
    assert parric.lqr(-1, 1, C=1, Q=Fraction(3)).gain == pytest.approx(np.ones((1, 1)))  # -2 x - x^2 + 3 = 0


@pytest.mark.parametrize(("Q", "matrix"), [(None, np.eye(N)), (3, 3 * np.eye(N)), (np.arange(N), np.diag(np.arange(N)))])
def test_a_weight_on_the_states(Q, matrix):
    A, E, B, C = SYSTEM.values()
    check(parric.lqr(A, B, E=E, Q=Q), A=A, E=E, B=B, C=np.eye(N), Q=matrix)
    check(parric.lqe(A, C, E=E, Q=Q), "filter", A=A, E=E, B=np.eye(N), C=C, Q=matrix)


def test_second_order_systems():
    M, K, (_, _, B, C) = np.diag(np.arange(1.0, N + 1)), -(SYSTEM["A"] + SYSTEM["A"].T).toarray(), SYSTEM.values()
    A, E = np.block([[0 * M, np.eye(N)], [-K, -0.3 * K]]), scipy.linalg.block_diag(np.eye(N), M)
    first_order = {"A": A, "E": E, "B": np.vstack([0 * B, B]), "C": np.hstack([C, 2 * C[::-1]])}
    structure = parric.SecondOrder(M, 0.3 * K, scipy.sparse.coo_matrix(K))
    result = parric.lqr(structure, B, C=C, Cv=2 * C[::-1], R=2)
    check(result, **first_order, R=2 * np.eye(2))
    assert result.report["structure"] == "second_order"
    check(parric.lqe(structure, None, Cv=C, B=B), "filter", **first_order | {"C": np.hstack([0 * C, C])})
    check(parric.gramian(structure, B=B), "filter", A=A, E=E, B=first_order["B"])
    for error, text, arguments in [(TypeError, "E has no place", {"E": M}), (ValueError, "Cv must", {"Cv": C[:2]})]:
        with pytest.raises(error, match=text):
            parric.lqr(structure, B, C=C, **arguments)


def test_a_descriptor_system():
    """0 = x1 - x2 + u and y = x2 leave x1' = -x1 + u and y = x1 + u. So X^2 + 6 X - 1 = 0, and K = (X + 1) / 2."""
    result = parric.lqr([[-1, 0], [1, -1]], [1, 1], C=[0, 1], E=np.diag([1, 0]))
    assert result.gain == pytest.approx(np.array([[np.sqrt(10) / 2 - 1, 0]]))


def test_a_mode_that_the_output_misses_is_stabilized():
    A, B = np.diag([-1.0, 1]), np.ones((2, 1))
    with pytest.warns(parric.ParricWarning):
        result = parric.lqr(A, B, C=[1, 0])
    assert result.stable is True
    assert distance(result.gain, B.T @ scipy.linalg.solve_continuous_are(A, B, np.diag([1.0, 0]), 1)) < 1e-6


def with_repeats(matrix):
    """CSR whose rows are reversed, and hold each entry as two halves."""
    rows = [np.flatnonzero(row)[::-1].repeat(2) for row in matrix]
    values = np.concatenate([row[columns] / 2 for row, columns in zip(matrix, rows, strict=True)])
    return scipy.sparse.csr_matrix((values, np.concatenate(rows), np.cumsum([0, *map(len, rows)])), shape=matrix.shape)


def with_wide_indices(matrix):
    csr = scipy.sparse.csr_array(matrix)
    csr.indices, csr.indptr = csr.indices.astype(np.int64), csr.indptr.astype(np.int64)
    return csr


def read_only(matrix):
    csr = scipy.sparse.csr_matrix(matrix)
    for array in (csr.data, csr.indices, csr.indptr):
        array.flags.writeable = False
    return csr


STORAGES = {
    **{
        name: getattr(scipy.sparse, name)
        for kind in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")
        for name in (f"{kind}_matrix", f"{kind}_array")
    },
    **{dtype: lambda x, dtype=dtype: x.astype(dtype) for dtype in ("i1", "i8", "f2", "f4", ">f8", "longdouble", "object")},
    "sparse integers": lambda x: scipy.sparse.csc_matrix(x.astype("i2")),
    "fortran": np.asfortranarray,
    "strided": lambda x: x.repeat(2, axis=1)[::-1, ::2].copy()[::-1],
    "lists": np.ndarray.tolist,
    "matrix": lambda x: scipy.sparse.csr_matrix(x).todense(),
    "repeats": with_repeats,
    "wide indices": with_wide_indices,
    "read-only": read_only,
}


@pytest.mark.parametrize("storage", STORAGES)
def test_any_storage_is_taken_and_left_unchanged(storage):
    plain = {name: dense(matrix) for name, matrix in SYSTEM.items()} | {"Q": np.diag([1.0, 2, 3]), "R": np.array([[2.0, 1], [1, 3]])}
    stored = {name: STORAGES[storage](matrix) for name, matrix in plain.items()}
    arrays = [getattr(matrix, part) for matrix in stored.values() for part in ("data", "indices", "indptr") if hasattr(matrix, "indptr")]
    before = [array.copy() for array in arrays]
    check(parric.lqr(**stored), **plain)
    assert all(np.array_equal(dense(stored[name]), plain[name]) for name in plain)
    assert all(map(np.array_equal, arrays, before))


def test_repeated_small_integers_do_not_wrap_around():
    A = scipy.sparse.coo_matrix((np.array([-100, -100], "i1"), ([0, 0], [0, 0])))
    assert parric.gramian(A, B=20).factor ** 2 == pytest.approx(np.ones((1, 1)))


@pytest.mark.parametrize(("storage", "copies"), [(scipy.sparse.csr_matrix, 0), (scipy.sparse.csc_matrix, 1)])
def test_copies_of_a_matrix(storage, copies):
    n = 400
    A = storage(np.ones((n, n)) - 2 * n * np.eye(n))
    tracemalloc.start()
    parric.lqr(A, np.ones(n), C=np.ones(n))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (copies + 0.5) * (A.data.nbytes + A.indices.nbytes)


def test_results_outlive_the_solver_and_can_be_pickled():
    first = parric.lqr(**SYSTEM)
    gain, copy = first.gain, pickle.loads(pickle.dumps(first))
    del first
    gc.collect()
    parric.lqr(**SYSTEM, R=7)
    assert np.array_equal(gain, copy.gain)
    assert gain.flags.writeable
    check(copy, **SYSTEM)


def test_report_is_that_of_the_program(tmp_path):
    write_system(tmp_path, **SYSTEM)
    run_parric("-system", tmp_path, "-out_report", tmp_path / "report.json")
    expected, result = json.loads((tmp_path / "report.json").read_text()), parric.lqr(**SYSTEM)
    assert result.report.keys() == expected.keys()
    assert all(result.report[key] == expected[key] for key in ("status", "reason", "settings", "n", "p", "q", "versions"))
    assert result.stable is True
    assert 0 <= result.gain_error <= 1e-4
    assert parric.__version__ == expected["versions"]["parric"]


def test_summary_and_plot():
    result = parric.lqr(**SYSTEM)
    assert len(repr(result).splitlines()) == 3
    assert all(text in str(result) for text in ("CONVERGED_TOL", "gain 2 x 30", f"{result.residual:.1e}"))
    pytest.importorskip("matplotlib")
    curve = result.plot(label="rod").lines[0]
    assert curve.get_xydata().tolist() == [[step["dimension"], step["residual"]] for step in result.report["history"]]
    assert curve.get_label() == "rod"


def test_starts():
    for solve in (parric.lqr, parric.lqe):
        first = solve(**SYSTEM)
        assert distance(solve(**SYSTEM, initial_gain=first.gain).gain, first.gain) < 1e-6
        assert distance(solve(**SYSTEM, initial_factor=first.factor).gain, first.gain) < 1e-6


def test_zero_solution():
    result = parric.lqr(**SYSTEM, Q=0)
    assert result.factor.shape == (N, 0)
    assert np.array_equal(result.gain, np.zeros((2, N)))


def test_gain_only():
    result = parric.lqr(**SYSTEM, options={"are_type": "radi", "are_radi_gain_only": None})
    assert result.factor.shape == (N, 0)
    assert distance(result.gain, parric.lqr(**SYSTEM).gain) < 1e-6


def test_options_affect_one_call(tmp_path):
    file = tmp_path / "my options"
    file.write_text("-are_type radi\n-are_max_it 77\n")
    usual = parric.lqr(**SYSTEM).report
    options = {"-are_max_it": 1e2, "options_file": file, "are_complex_poles": False, "are_ksp_type": "gmres", "are_pc_type": "jacobi"}
    report = parric.lqr(**SYSTEM, tol=1e-5, options=options).report
    assert report["settings"] == usual["settings"] | {"type": "radi", "max_it": 100, "tol": 1e-5, "complex_poles": False}
    assert report["shifted_solver"].startswith("gmres, jacobi")
    with pytest.raises(ValueError, match="nonsense"):
        parric.lqr(**SYSTEM, options={"are_max_it": 3, "are_pc_type": "nonsense"})
    again = parric.lqr(**SYSTEM).report
    assert (again["settings"], again["shifted_solver"]) == (usual["settings"], usual["shifted_solver"])


def test_viewers_and_the_log(tmp_path):
    for name in ("first", "second"):
        result = parric.lqr(**SYSTEM, options={"are_monitor": f"ascii:{tmp_path}/steps", "log_view": f"ascii:{tmp_path}/{name}"})
    assert len((tmp_path / "steps").read_text().splitlines()) >= result.report["iterations"]
    assert [line.split()[1] for line in (tmp_path / "second").read_text().splitlines() if line.startswith("ARESolve")] == ["1"]


def test_notes_and_unused_options_are_warnings_at_the_call():
    with pytest.warns(parric.ParricWarning, match="are_tpye was not used") as caught:
        parric.lqr(**SYSTEM, options={"are_tpye": "radi"})
    assert caught[0].filename == __file__
    with pytest.warns(parric.ParricWarning, match="does not stabilize"):
        parric.lqr(1, 1, C=1, initial_gain=0.5)


def broken(array, value):
    A = SYSTEM["A"].copy()
    getattr(A, array)[5] = value
    return A


@pytest.mark.parametrize(
    ("error", "name", "value"),
    [
        (ValueError, "A", np.ones((3, 4))),
        (ValueError, "A", np.ones((0, 0))),
        (ValueError, "A", np.ones((2, 2, 2))),
        (ValueError, "A", [[1, 2], [3]]),
        (ValueError, "A", broken("data", np.nan)),
        (ValueError, "A", broken("indices", 10**6)),
        (ValueError, "A", broken("indices", -1)),
        (ValueError, "A", broken("indptr", 10**6)),
        (TypeError, "A", None),
        (TypeError, "A", "A.mtx"),
        (TypeError, "A", SYSTEM["A"] * 1j),
        (TypeError, "A", scipy.sparse.linalg.aslinearoperator(SYSTEM["A"])),
        (ValueError, "E", np.eye(4)),
        (ValueError, "E", np.ones((N, N))),
        (TypeError, "B", None),
        (ValueError, "B", SYSTEM["B"].T),
        (ValueError, "B", np.ones((N, 0))),
        (ValueError, "B", np.full(N, np.inf)),
        (ValueError, "B", np.ma.masked_equal(SYSTEM["B"], 0)),
        (ValueError, "C", SYSTEM["C"].T),
        (ValueError, "C", scipy.sparse.csr_matrix((20000, N))),
        (TypeError, "C", {"a": 1}),
        (TypeError, "Cv", SYSTEM["C"]),
        (ValueError, "Q", np.eye(2)),
        (ValueError, "Q", -1),
        (ValueError, "R", 0),
        (ValueError, "R", [[1, 2], [0, 1]]),
        (TypeError, "R", "1"),
        (ValueError, "S", np.ones((N, 3))),
        (ValueError, "S", np.full((N, 2), 100)),
        (ValueError, "initial_gain", np.ones((N, 2))),
        (ValueError, "initial_factor", np.ones((3, 3))),
        (ValueError, "tol", -1),
        (ValueError, "tol", np.nan),
        (TypeError, "tol", "small"),
        (TypeError, "options", "-are_type radi"),
        (TypeError, "options", {1: 2}),
        (TypeError, "options", {"are_tol": {}}),
        (ValueError, "options", {"are type": "radi"}),
        (ValueError, "options", {"are_type": "nonsense"}),
        (ValueError, "options", {"are_max_it": "many"}),
        (ValueError, "options", {"are_form": "filter"}),
        (ValueError, "options", {"options_file": "absent"}),
        (TypeError, "monitor", True),
    ],
)
def test_bad_input_is_named(error, name, value, capfd):
    with pytest.raises(error, match=rf"\b{name}\b"):
        parric.lqr(**SYSTEM | {name: value})
    assert capfd.readouterr() == ("", "")


def test_gramian_takes_one_side():
    for sides in ({}, SYSTEM):
        with pytest.raises(TypeError, match="either B"):
            parric.gramian(**{"A": SYSTEM["A"]} | sides)


@pytest.mark.parametrize("more", [{}, {"are_error_if_not_converged": True}])
def test_no_convergence_carries_the_best_iterate(more):
    system = plate(20)
    with pytest.raises(parric.ConvergenceError, match=r"DIVERGED_ITS.*are_max_it") as caught:
        parric.lqr(**system, options={"are_max_it": 4} | more)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.reason == "DIVERGED_ITS"
    assert error.advice in str(error)
    assert 1e-8 < error.result.residual < 1
    assert Equation(**system).residual(error.result.factor) == pytest.approx(error.result.residual, rel=0.1)


@pytest.mark.filterwarnings("ignore::parric.ParricWarning")
def test_an_unstable_loop_is_no_result():
    with pytest.raises(parric.ConvergenceError, match="CONVERGED_UNSTABLE") as caught:
        parric.lqr(np.diag([-1, 1]), [1, 1], C=[1, 0], options={"are_stabilize": False, "are_check_stability": True})
    assert caught.value.result.stable is False


def test_monitor_and_progress(capsys):
    steps = []
    result = parric.lqr(**plate(20), monitor=steps.append, progress=True)
    assert [step[:3] for step in steps] == [(step["iteration"], step["dimension"], step["residual"]) for step in result.report["history"]]
    out, err = capsys.readouterr()
    assert not out
    assert err.count("\n") == 1
    assert "factoring" in err
    assert f"iteration {len(steps)}," in err.split("\r")[-1]
    assert "CONVERGED_TOL" in err.split("\r")[-1]


def test_exception_of_a_monitor_ends_the_solve():
    steps = []

    def monitor(step):
        steps.append(step)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        parric.lqr(**plate(20), monitor=monitor)
    assert len(steps) == 1


def test_monitor_may_solve_too():
    inner = []
    result = parric.lqr(**SYSTEM, options={"are_type": "radi"}, monitor=lambda step: inner.append(parric.lqr(-1, 1, C=1).report))
    check(result, **SYSTEM)
    assert [report["settings"]["type"] for report in inner] == ["pnk"] * result.report["iterations"]
