"""parric.ARE on any number of ranks, against SciPy. test_are.py starts it."""

import gc

import numpy as np
import parric
import pytest
import scipy.sparse
from petsc4py import PETSc
from systems import distance, rod

from support import Equation

WORLD = PETSc.COMM_WORLD
Reason = parric.ARE.ConvergedReason
SYSTEM = rod()


def distribute(matrix, comm=WORLD):
    sparse = scipy.sparse.csr_matrix(matrix)
    mat = PETSc.Mat().createAIJ(sparse.shape, nnz=sparse.shape[1], comm=comm)
    for i in range(*mat.getOwnershipRange()):
        mat.setValues([i], sparse[i].indices, sparse[i].data)
    mat.assemble()
    return mat


def gather(tall):
    return np.vstack(tall.comm.tompi4py().allgather(tall.getDenseArray().copy()))


def expected_gain(**changes):
    """Tall, like that of getGain()."""
    equation = Equation(**SYSTEM | changes)
    return np.linalg.solve(equation.R, (equation.E.T @ equation.dense_solution() @ equation.B + equation.S).T).T


def solver(comm=WORLD):
    A, E, B, Ct = (distribute(matrix, comm) for matrix in (SYSTEM["A"], SYSTEM["E"], SYSTEM["B"], SYSTEM["C"].T))
    are = parric.ARE().create(comm)
    are.setOperators(A, E)
    are.setInputOutput(B, Ct)
    return are, A


def test_solves_again_and_sees_changes_in_place():
    are, A = solver()
    assert A.getRefCount() == 2
    are.solve()
    first = are.getGain()
    assert are.getConvergedReason() == Reason.CONVERGED_TOL
    assert Equation(**SYSTEM).residual(gather(are.getFactor())) == pytest.approx(are.computeResidual(), rel=0.1, abs=1e-12)

    Q = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 3]])
    are.setWeights(Q=Q, R=0.1, S=distribute(0.1 * SYSTEM["C"][:2].T))
    are.solve()
    assert distance(gather(are.getGain()), expected_gain(Q=Q, R=0.1 * np.eye(2), S=0.1 * SYSTEM["C"][:2].T)) < 1e-6

    A.shift(-1)
    are.setWeights(R=distribute(np.diag([2.0, 3])))
    are.solve()
    assert distance(gather(are.getGain()), expected_gain(A=SYSTEM["A"] - scipy.sparse.identity(30), R=np.diag([2, 3]))) < 1e-6
    report = are.getReport()
    assert (report["ranks"], report["rank"], report["iterations"]) == (WORLD.size, are.getRank(), are.getIterationNumber())

    assert (report["gain_error"], report["backward_error"]) == (are.getGainError(), are.getBackwardError())

    are.destroy()
    assert A.getRefCount() == 1
    assert distance(gather(first), expected_gain()) < 1e-6


def test_a_dropped_solver_is_freed():
    are, A = solver()
    are.solve()
    del are
    gc.collect()
    PETSc.garbage_cleanup(WORLD)
    assert A.getRefCount() == 1


def test_part_of_the_world():
    comm = WORLD.tompi4py().Split(int(WORLD.rank > 0))
    if WORLD.rank > 0:
        are, _ = solver(comm)
        are.solve()
        assert are.getComm().size == WORLD.size - 1
        assert distance(gather(are.getGain()), expected_gain()) < 1e-6


def test_filter_with_vectors_as_columns():
    A = distribute(SYSTEM["A"])
    columns = [distribute(SYSTEM["C"].T).getColumnVector(j) for j in range(3)]
    are = parric.ARE()
    are.setOperators(A)
    are.setWeights(Q=2, R=3)
    are.setInputOutput(columns[0], columns)
    are.setForm("filter")
    are.solve()
    expected = expected_gain(E=None, B=SYSTEM["C"][:1].T, Q=[[2]], R=3 * np.eye(3), form="filter")
    assert distance(gather(are.getGain()), expected) < 1e-6


def test_second_order():
    K, B, C, identity = -(SYSTEM["A"] + SYSTEM["A"].T).toarray(), SYSTEM["B"], SYSTEM["C"], np.eye(30)
    are = parric.ARE()
    are.setSecondOrder(*map(distribute, (2 * identity, 0.3 * K, K, B)), Cvt=distribute(C.T))
    are.setWeights(Q=2, R=3)
    are.solve()
    first_order = {"A": np.block([[0 * K, identity], [-K, -0.3 * K]]), "E": np.diag(np.repeat([1.0, 2], 30))}
    expected = expected_gain(**first_order, B=np.vstack([0 * B, B]), C=np.hstack([0 * C, C]), Q=2 * np.eye(3), R=3 * np.eye(2))
    assert distance(gather(are.getGain()), expected) < 1e-6


def test_applying_the_result():
    are, A = solver()
    are.solve()
    x, y = A.createVecs()
    x.set(1)
    u = PETSc.Vec().createSeq(2, comm=PETSc.COMM_SELF)
    K, Z, mine = gather(are.getGain()).T, gather(are.getFactor()), slice(*A.getOwnershipRange())
    are.applyGain(x, u)
    assert distance(u.array, K.sum(axis=1)) < 1e-12
    for operator, expected in ((are.createClosedLoop(), SYSTEM["A"].toarray() - SYSTEM["B"] @ K), (are.getSolution(), Z @ Z.T)):
        operator.mult(x, y)
        assert distance(y.array, expected.sum(axis=1)[mine]) < 1e-12


def test_settings_and_options():
    are, _ = solver()
    settings = {
        "Form": "transposed",
        "Type": "galerkin",
        "Space": "extended",
        "OptionsPrefix": "my_",
        "MaxTime": 99.0,
        "GainTolerance": 0.01,
    }
    settings |= {"Balance": False, "Stabilize": False, "CheckStability": True, "ErrorIfNotConverged": True}
    for name, value in settings.items():
        getattr(are, f"set{name}")(value)
    assert {name: getattr(are, f"get{name}")() for name in settings} == settings
    are.setTolerances(tol=1e-6, max_dim=55)
    PETSc.Options()["my_are_max_it"] = 44
    PETSc.Options()["are_max_it"] = 1
    are.setFromOptions()
    assert are.getTolerances() == (1e-6, 44, 55)
    assert parric.lqr(**SYSTEM).report["settings"]["max_it"] > 1
    del PETSc.Options()["my_are_max_it"], PETSc.Options()["are_max_it"]
    are.getKSP().setType("gmres")
    are.getKSP().getPC().setType("jacobi")
    are.solve()
    assert are.getReport()["shifted_solver"].startswith("gmres, jacobi")
    assert are.getStability() is True


def test_matrix_free_operator_in_python():
    class Shell:
        fails = False

        def mult(self, mat, x, y):
            if self.fails:
                raise ZeroDivisionError
            A.mult(x, y)

        def multTranspose(self, mat, x, y):
            A.multTranspose(x, y)

    (are, A), context = solver(), Shell()
    shell = PETSc.Mat().createPython(A.getSizes(), context, comm=WORLD)
    shell.setUp()
    are.setOperators(shell)
    are.setPreconditioningMatrices(A)
    are.solve()
    assert distance(gather(are.getGain()), expected_gain(E=None)) < 1e-6
    context.fails = True
    with pytest.raises(ZeroDivisionError):
        are.solve()


def test_monitors_stop_all_ranks_from_one():
    def fail(are, iteration, residual):
        if WORLD.rank == WORLD.size - 1:
            raise KeyboardInterrupt

    are, _ = solver()
    are.setMonitor(fail)
    with pytest.raises(KeyboardInterrupt if WORLD.rank == WORLD.size - 1 else parric.Error):
        are.solve()
    are.cancelMonitor()
    are.setMonitor(lambda are, iteration, residual: WORLD.rank == 0 and iteration == 2 and are.requestStop())
    are.solve()
    assert are.getConvergedReason() == Reason.DIVERGED_INTERRUPTED
    assert are.getIterationNumber() <= 3
    assert are.getAdvice()


def test_misuse_raises_on_all_ranks():
    with pytest.raises(parric.Error, match="create"):
        parric.ARE().solve()
    are, A = solver()
    for error, text, call in [
        (TypeError, "A must be a petsc4py Mat", lambda: are.setOperators(SYSTEM["A"])),
        (ValueError, "E is a Mat that has not been set up", lambda: are.setOperators(A, PETSc.Mat())),
        (TypeError, "A is a petsc4py object", lambda: parric.lqr(A, SYSTEM["B"])),
        (ValueError, "no form 'dual'", lambda: are.setForm("dual")),
        (ValueError, "nonsense", lambda: are.setType("nonsense")),
        (TypeError, "max_it", lambda: are.setTolerances(max_it=1.5)),
        (parric.Error, "olve", are.getGain),
        (parric.Error, "olve", are.getReport),
        (ValueError, "R is indefinite", lambda: (are.setWeights(R=-1), are.solve())),
        (parric.Error, "while it solves", lambda: (are.setWeights(), are.setMonitor(lambda *_: are.destroy()), are.solve())),
    ]:
        with pytest.raises(error, match=text):
            call()
    are.cancelMonitor()
    are.solve()
    assert distance(gather(are.getGain()), expected_gain()) < 1e-6
