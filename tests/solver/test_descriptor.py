"""Descriptor systems: what is refused, what only large systems reach, and the public models."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from batch import Case, solve_batch
from structured_systems import DESCRIPTORS, dense_answer, descriptor, fault, shuffle, undisguised, with_weights

from support import SOURCE_DIR, dense, petsc_has, read_system, run_parric, shared_path
from support.marks import needs_matio
from support.riccati import Equation


def assert_solved(plants, folder, ranks=1, form="control"):
    """Returns the results."""
    rng = np.random.default_rng(0)
    disguises = [shuffle(rng, len(plant.A), form) for plant in plants]
    results = solve_batch([disguise.apply(plant) for plant, disguise in zip(plants, disguises, strict=True)], folder, ranks)
    for plant, disguise, result in zip(plants, disguises, results, strict=True):
        assert not (found := fault(disguise, dense_answer(plant), result)), f"{plant.name} {plant.options}: {found}"
    return results


def unsupported_systems():
    rng = np.random.default_rng(1)
    flow, enclosed, grid = (descriptor(rng, kind, 8, 3, 1, 1) for kind in ("flow", "enclosed", "index1"))
    one, zero, rod = np.eye(3), np.zeros((3, 3)), np.ones((3, 1))
    mechanism = np.block([[zero, one, 0 * rod], [-one, -one, rod], [rod.T, 0 * rod.T, np.zeros((1, 1))]])
    mixed, redundant, unused, turn = flow.A.copy(), grid.A.copy(), flow.A.copy(), np.linalg.qr(rng.standard_normal((11, 11)))[0]
    mixed[-1, -1], redundant[-1], unused[:, -1] = 1, redundant[-2], 0
    return {
        "index 3": (Case(mechanism, np.eye(7, 1, -3), np.eye(1, 7), np.diag([1.0] * 6 + [0])), "index 3 or higher"),
        "mixed index": (replace(flow, A=mixed), "mixed index"),
        "an equation twice": (replace(grid, A=redundant), "pencil is singular"),
        "an unused unknown": (replace(flow, A=unused), "pencil is singular"),
        "no zero rows": (replace(grid, A=turn @ grid.A @ turn.T, E=turn @ grid.E @ turn.T), "has no zero rows"),
        "no zero columns": (replace(grid, A=grid.A @ turn, E=grid.E @ turn), "E is singular even without its zero rows"),
        "input in a constraint": (replace(flow, B=np.ones((11, 1))), "input acts in a constraint"),
        "absolute pressure": (replace(enclosed, C=np.eye(1, 11, 10)), "only up to a constant"),
        "no state": (replace(grid, E=0 * grid.E), "has no state"),
    }


@pytest.mark.parametrize(("number", "name"), list(enumerate(unsupported_systems())))
def test_refusals_name_their_cause(tmp_path, number, name):
    plant, cause = unsupported_systems()[name]
    case = shuffle(np.random.default_rng(number), len(plant.A), "control").apply(plant)
    run = run_parric(*case.export(tmp_path), ranks=1 + number % 3, status=1)
    assert cause in run.stderr


def test_separate_cavities_each_have_a_free_pressure(tmp_path):
    """In the given units, where the constant shows at once, and in others."""
    rng = np.random.default_rng(6)
    one, two = (descriptor(rng, "enclosed", 10, 4, 2, 2) for _ in range(2))
    order = np.r_[0:10, 14:24, 10:14, 24:28]
    A, E = (scipy.linalg.block_diag(*pair)[order][:, order] for pair in ((one.A, two.A), (one.E, two.E)))
    plant = Case(A, np.vstack([one.B, two.B])[order], np.hstack([one.C, two.C])[:, order], E)
    assert not fault(undisguised(plant), dense_answer(plant), solve_batch([plant], tmp_path, ranks=2)[0])
    assert_solved([plant] * 3, tmp_path)


def test_stored_zeros_are_zeros(program):
    plant = descriptor(np.random.default_rng(2), "flow", 12, 4, 2, 2)
    stored = scipy.sparse.coo_matrix((plant.E.ravel(), np.indices(plant.E.shape).reshape(2, -1)))
    result = program(case=replace(plant, E=stored), ranks=2)
    assert (stored.nnz, result.structure) == (16 * 16, "index2")
    assert "index 2 and order 8" in result.output
    assert undisguised(plant).error(result, dense_answer(plant)) < 1e-6
    assert not result.gain[:, 12:].any()


@pytest.mark.parametrize("size", [1e3, 1e7])
def test_a_large_feedthrough_costs_no_digits(tmp_path, size):
    """y = size (c x + u) through one algebraic unknown. The reference is the ordinary system for the input u + c x size^2 / R."""
    rng, R = np.random.default_rng(4), 1 + size**2
    A, b, c = rng.standard_normal((8, 8)) - 6 * np.eye(8), rng.standard_normal((8, 1)), rng.standard_normal((1, 8))
    plant = Case(scipy.linalg.block_diag(A, -1), np.vstack([b, 1]), size * np.hstack([c, [[1]]]), np.diag([1.0] * 8 + [0]))
    (result,) = solve_batch([plant], tmp_path, ranks=2)
    assert Equation(A - b @ c * size**2 / R, b / R**0.5, size * c / R**0.5).residual(result.Z[:8]) <= 1e-8


@pytest.mark.parametrize("form", ["control", "filter"])
def test_starts(tmp_path, form):
    """The start of radi has to stabilize, and its gain may read algebraic unknowns."""
    plants = []
    for number, kind in enumerate(DESCRIPTORS):
        rng = np.random.default_rng(number)
        plant = with_weights(rng, descriptor(rng, kind, 20, 5, 2, 2, shift=-0.4))
        start = dense_answer(replace(plant, R=3 * plant.R))
        values, vectors = np.linalg.eigh(dense_answer(plant).solution)
        factor = 1.05 * np.linalg.pinv(plant.E.T) @ vectors * np.sqrt(values.clip(0))
        gain = start.gain + 0.1 * rng.standard_normal((2, 5)) @ plant.A[20:] * (not plant.B[20:].any())
        plants += [plant.using(f"-are_type {method}", **given) for method in ("pnk", "radi") for given in ({"K0": gain}, {"X0": factor})]
    results = assert_solved(plants, tmp_path, form=form)
    assert not any(result.notes for result in results)


def with_hidden_mode(plant, rate):
    """One more state, which is driven by the inputs and the other states, and drives nothing."""
    A = scipy.linalg.block_diag(rate, plant.A)
    A[0, 1:4] = 1
    B, C = np.vstack([np.ones_like(plant.B[:1]), plant.B]), np.hstack([0 * plant.C[:, :1], plant.C])
    return replace(plant, A=A, E=scipy.linalg.block_diag(1, plant.E), B=B, C=C)


def channel(folder, n0):
    run_parric("-model", "oseen2d", "-model_n0", n0, "-model_inputs", 2, "-no_solve", "-out_system", folder)
    system = {name: dense(matrix) for name, matrix in read_system(folder).items()}
    order = np.argsort(system["E"].diagonal() == 0, kind="stable")
    return Case(system["A"][order][:, order], system["B"][order], system["C"][:, order], system["E"][order][:, order]), order


def test_the_verdict_finds_a_hidden_mode(tmp_path):
    """With all eigenvalues, with the Lyapunov test, and with the search that the option asks for."""
    small = [with_hidden_mode(descriptor(np.random.default_rng(3), kind, 30, 6, 1, 1, shift=1), 0.5) for kind in DESCRIPTORS]
    large = with_hidden_mode(channel(tmp_path / "flow", 7)[0], 0.5)
    results = assert_solved([*small, large, large.using("-are_check_stability")], tmp_path / "batch", ranks=2)
    assert results[-1].rightmost == pytest.approx(dense_answer(large).rightmost, rel=1e-4)
    for plant, result in zip(small, results, strict=False):
        assert result.rightmost == pytest.approx(dense_answer(plant).rightmost, rel=1e-4)
    left_alone = solve_batch([plant.using("-are_stabilize false -are_tol 1e-4") for plant in (*small, large)], tmp_path / "alone")
    assert {(result.reason, round(result.rightmost, 5)) for result in left_alone} == {("CONVERGED_UNSTABLE", 0.5)}


def test_an_unweighted_mode_on_the_axis_has_no_solution(tmp_path):
    plants = [with_hidden_mode(descriptor(np.random.default_rng(4), kind, 12, 3, 1, 1, shift=1), 0.0) for kind in DESCRIPTORS]
    assert {result.reason for result in solve_batch(plants, tmp_path)} == {"DIVERGED_BREAKDOWN"}


@pytest.mark.skipif(not petsc_has("hypre"), reason="this PETSc has no hypre")
def test_field_split_agrees_with_the_direct_solver(program):
    model = ("-model", "oseen2d", "-model_n0", 20)
    direct, split = program(*model), program(*model, "-options_file", SOURCE_DIR / "configs" / "fieldsplit.opts", ranks=2)
    assert np.linalg.norm(split.gain - direct.gain) < 1e-5 * np.linalg.norm(direct.gain)
    assert "not used" not in split.output


@pytest.mark.parametrize("model", ["oseen2d -model_n0 8", "cantilever2d -model_n0 3"])
def test_a_checkpoint_resumes_on_other_ranks(tmp_path, program, model):
    options = ["-model", *model.split(), "-are_checkpoint", tmp_path / "state"]
    whole = program(*options[:-2])
    program(*options, "-are_max_it", 8, status=2)
    rest = program(*options, ranks=2)
    assert rest.resumed_from_iteration == 8
    assert np.linalg.norm(rest.gain - whole.gain) < 1e-5 * np.linalg.norm(whole.gain)


def lifted_residual(path, Z):
    """The residual on random vectors x of the eliminated system, which come from a solve with the whole pencil. For index 1, and for
    index 2 without pressure outputs."""
    found = scipy.io.loadmat(path)
    A, E, B, C = (found.get(letter, found.get(letter.lower())) for letter in "AEBC")
    A, E, B, C = A.tocsr(), E.tocsr(), dense(B), dense(C)
    algebraic_rows, algebraic = (np.flatnonzero(np.ravel(abs(E).sum(axis)) == 0) for axis in (1, 0))
    assert not Z[algebraic_rows].any()
    rhs = E @ np.random.default_rng(0).standard_normal((A.shape[0], 20))
    x = scipy.sparse.linalg.splu((E - A).tocsc() + 1e-14 * scipy.sparse.identity(A.shape[0])).solve(rhs)
    feedthrough = np.zeros((C.shape[0], B.shape[1]))
    if B[algebraic_rows].any():
        moved = -scipy.sparse.linalg.splu(A[algebraic_rows][:, algebraic].tocsc()).solve(B[algebraic_rows])
        B, feedthrough = B + A[:, algebraic] @ moved, C[:, algebraic] @ moved
    a, e, c = Z.T @ (A @ x), Z.T @ (E @ x), C @ x
    k, R = B.T @ Z @ e + feedthrough.T @ c, np.eye(B.shape[1]) + feedthrough.T @ feedthrough
    return np.linalg.norm(a.T @ e + e.T @ a - k.T @ np.linalg.solve(R, k) + c.T @ c) / np.linalg.norm(c.T @ c)


@pytest.mark.parametrize(
    ("name", "ranks", "structure", "gain_norm"),
    [("cavity_722", 3, "index2", 0.014999), ("nse_re500", 2, "index2", 0.782335), ("bips98_606", 1, "index1", 448.03)],
)
@needs_matio
def test_public_models(program, name, ranks, structure, gain_norm):
    """The norms are those of a separate implementation in SciPy."""
    path = shared_path("models", "descriptor", f"{name}.mat")
    result = program("-system", path, ranks=ranks)
    assert (result.structure, result.stable) == (structure, True)
    assert np.linalg.norm(result.gain) == pytest.approx(gain_norm, rel=2e-5)
    assert lifted_residual(path, result.Z) < 1e-5


@needs_matio
def test_a_flow_converges_to_near_rounding(program):
    """Pressure gradients in G would hold the projected residual near 1e-13, until the space had over 1150 of its 2689 columns."""
    path = shared_path("models", "descriptor", "nse_re500.mat")
    result = program("-system", path, "-are_tol", 3e-14, "-are_check_stability", "false", ranks=2)
    assert result.reason == "CONVERGED_TOL" and result.dimension < 1150
    assert lifted_residual(path, result.Z) < 1e-12


def test_a_tolerance_below_rounding_ends_soon(program):
    """Within the same bounds as for an ordinary system, in test_reasons.py."""
    model = "-model", "oseen2d", "-model_n0", 20
    usual, tight = program(*model, ranks=2), program(*model, "-are_tol", 1e-18, ranks=2, status=2)
    assert tight.reason == "DIVERGED_STAGNATION" and tight.residual < 1e-11
    assert tight.dimension < 4 * usual.dimension


@pytest.mark.parametrize(("path", "cause"), [("peec.mat", "mixed index"), ("descriptor/MNA_1.mat", "singular even without its zero rows")])
@needs_matio
def test_public_circuits_of_neither_form_are_refused(path, cause):
    system = shared_path("models", path)
    assert cause in run_parric("-system", system, "-C", f"{system}:B", status=1).stderr
