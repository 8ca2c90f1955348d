"""Unstable plants: the safeguard, starts, hidden modes and the verdict on stability, which changes its evidence above n = 400."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from batch import Case
from systems import MAIN_METHODS, PROJECTIONS, PUBLISHED, RADI, plant, plate, ports, radi_declines, rod_mass, shifted, with_each
from verdict import closed_loop, faults, reference

from support import petsc_has

SMALL, LARGE = 6, 20  # sides of the plate
USUAL_NOTES = 0 if petsc_has("mumps") else 1  # which says that MUMPS is missing
SIZES = pytest.mark.parametrize(("side", "ranks"), [(SMALL, 2), (LARGE, 1)])

# The plate's eigenvalues lie between -20 and -4000.
BLOCKS = {
    "one mode": np.array([[2.0]]),
    "a slow mode": np.array([[1e-2]]),
    "a fast mode": np.array([[900.0]]),
    "a triple mode": 3 * np.eye(3),
    "a Jordan block": np.array([[1.0, 5], [0, 1]]),
    "a pair near the origin": np.array([[1.0, 4], [-4, 1]]),
    "a pair far from the origin": np.array([[5.0, 700], [-700, 5]]),
    "a mode and a far pair": scipy.linalg.block_diag(0.5, [[20.0, 2000], [-2000, 20]]),
}


def with_block(side, name, seen=True, reached=True):
    """A stable plate beside an unstable block. A rotation of each of its states with one of the plate hides the split."""
    block = BLOCKS[name]
    k, n = len(block), side**2 + len(block)
    A, (B, C) = scipy.sparse.block_diag([block, plate(side, wind=3)]), ports(n, 3, 3).values()
    B[:k] *= reached
    C[:, :k] *= seen
    turn = scipy.sparse.identity(n, format="lil")
    for i in range(k):
        turn[np.ix_([i, n - 1 - i], [i, n - 1 - i])] = [[0.8, 0.6], [-0.6, 0.8]]
    return plant((turn @ A @ turn.T).tocsr(), B=turn @ B, C=C @ turn.T, name=f"{name}, side {side}")


def decoupled(side, name):
    """Here not even rounding errors let C see the block."""
    k = len(BLOCKS[name])
    case = plant(scipy.sparse.block_diag([BLOCKS[name], plate(side, wind=3)], format="csr"), 3, 3, name=f"{name}, side {side}")
    case.C[:, :k] = 0
    return case


def abscissa(case, result):
    return np.linalg.eigvals(closed_loop(case.equation, result.gain)).real.max()


def heated(side, **rest):
    """Three modes of the plate are unstable."""
    return plant(shifted(plate(side), 55), 3, 3, name=f"heated plate, side {side}", **rest)


@pytest.mark.parametrize("ranks", [1, 2])
def test_unstable_plants_need_no_start(solve, ranks):
    plants = [heated(8), heated(8, E=rod_mass(64), form="filter"), *(with_block(SMALL, name) for name in BLOCKS)]
    solve(with_each(plants, (*PROJECTIONS[:4], *PUBLISHED, RADI[0]) if ranks == 1 else PROJECTIONS[:1]), ranks, radi_declines)


@SIZES
def test_the_check_finds_hidden_modes(solve, side, ranks):
    cases = [decoupled(side, name).using("-are_stabilize false") for name in BLOCKS]
    for block, case, result in zip(BLOCKS.values(), cases, solve(cases, ranks, lambda *_: True, stabilizing=False), strict=True):
        assert (result.reason, result.stable) == ("CONVERGED_UNSTABLE", False), case.name
        assert result.rightmost == pytest.approx(np.linalg.eigvals(block).real.max(), rel=1e-3), case.name


@SIZES
def test_stabilize_moves_hidden_modes(solve, side, ranks):
    plants = [with_block(side, name, seen=False) for name in BLOCKS]
    cases = with_each(plants, ["", "-are_stabilize -are_check_stability"])
    cases += with_each(plants[::4], MAIN_METHODS[1:])
    cases += with_each([plants[0].using("-are_stabilize")], MAIN_METHODS[1:])
    for case, result in zip(cases, solve(cases, ranks), strict=True):
        assert result.stable and (result.notes > USUAL_NOTES or "-are_stabilize" in case.options or "radi" in case.options), case.name


@SIZES
def test_unreachable_modes_are_named(solve, side, ranks):
    names = ("one mode", "a triple mode", "a pair far from the origin")
    cases = with_each([with_block(side, name, reached=False) for name in names], ["", "-are_stabilize", "-are_type galerkin"])
    cases += [with_block(side, name, seen=False, reached=False).using("-are_stabilize") for name in names]
    results = solve(cases, ranks, excused=lambda case, result: result.reason == "DIVERGED_NOT_STABILIZABLE")
    assert {result.reason for result in results} == {"DIVERGED_NOT_STABILIZABLE"}


@pytest.mark.parametrize(("side", "ranks"), [(SMALL, 3), (LARGE + 1, 1)])
def test_the_check_reports_the_rightmost_eigenvalue_of_a_stable_loop(solve, side, ranks):
    plants = [heated(side), heated(side, E=rod_mass(side**2), form="filter"), plant(plate(side, wind=20), B=None)]
    cases = with_each(plants, ["-are_check_stability"])
    for case, result in zip(cases, solve(cases, ranks), strict=True):
        assert result.stable and result.rightmost == pytest.approx(abscissa(case, result), rel=1e-6), case.name


def beside_a_mode(stable, rate):
    """The last state has an input of its own, and C does not see it."""
    n, random = stable.shape[0], np.random.default_rng(0).random
    B, C = scipy.linalg.block_diag(random((n, 1)), 100), np.append(100 * random(n), 0)[None, :]
    return Case(scipy.sparse.block_diag([stable, [[rate]]], format="csr"), B, C, options="-are_stabilize", name=f"n = {n + 1}")


def test_truncation_keeps_the_column_that_mirrors_a_hidden_mode(solve):
    """That column is tiny, and dropping it would leave the residual as it is."""
    cases = [beside_a_mode(np.diag([-1.0, -2]), 0.1), beside_a_mode(plate(LARGE + 1) / (LARGE + 2) ** 2, 0.2)]
    cases += [plant(np.diag([1.3, 2.7, -1]), C=np.zeros((1, 3)), options="-are_stabilize", name="C = 0")]
    cases = with_each(cases, ["-are_type pnk", "-are_type galerkin"])
    for case, result in zip(cases, solve(cases), strict=True):
        assert abscissa(case, result) < 0, case.name


def test_a_hidden_integrator_is_reported_soon(solve):
    """No stabilizing solution exists, and the search for one must not fill the space."""
    own_input = beside_a_mode(plate(LARGE + 1) / (LARGE + 2) ** 2, 0)
    cases = [own_input, replace(own_input, B=np.ones((own_input.A.shape[0], 1)), C=own_input.C / 100)]
    for case, result in zip(cases, solve(cases, excused=lambda case, result: True), strict=True):
        assert result.dimension < LARGE**2 / 4
        assert (result.reason, result.stable) == ("DIVERGED_BREAKDOWN", False), case.name


def test_the_wrong_sign_of_a_is_named_soon(solve):
    A = -plate(40)
    results = solve([plant(A, 3, 3), plant(A, B=None)], excused=lambda *_: True)
    assert [result.reason for result in results] == ["DIVERGED_NOT_STABILIZABLE"] * 2
    assert max(result.dimension for result in results) < A.shape[0] / 4


def test_the_check_copes_with_a_clustered_spectrum(solve):
    A = scipy.sparse.diags([1.0, -3, 1], [-1, 0, 1], (500, 500))
    assert solve([plant(A, 1, 1, options="-are_check_stability")])[0].stable is True


def mirroring_start(case):
    """The factor that mirrors the unstable modes of a symmetric A."""
    values, vectors = np.linalg.eigh(case.A.toarray())
    U = vectors[:, values > 0]
    gramian = scipy.linalg.solve_continuous_lyapunov(np.diag(values[values > 0]), U.T @ case.B @ case.B.T @ U)
    return U @ np.linalg.cholesky(np.linalg.inv(gramian))


@pytest.mark.parametrize(
    ("side", "methods"), [(SMALL, (*MAIN_METHODS, *PUBLISHED)), (LARGE + 1, MAIN_METHODS[::4])], ids=["small", "large"]
)
def test_starts(solve, side, methods):
    case = heated(side)
    X0 = mirroring_start(case)
    K0 = case.B.T @ X0 @ X0.T
    good = with_each([replace(case, X0=X0, name="X0"), replace(case, K0=K0, name="K0")], methods)
    bad = with_each([replace(case, X0=X0[:, :1], name="short X0"), replace(case, K0=-K0, name="negative K0")], methods[::2])
    results = solve(good + bad)
    assert [result.notes - USUAL_NOTES for result in results] == [0] * len(good) + [1] * len(bad)


def test_a_start_keeps_a_hidden_mode_stable(solve):
    case = with_block(SMALL, "a pair near the origin", seen=False)
    exact = reference(case)
    solve(with_each([replace(case, X0=1.2 * exact.Z), replace(case, K0=1.5 * exact.gain)], MAIN_METHODS))


def test_the_solution_as_a_start_ends_at_once(solve):
    case = heated(8)
    cold, warm = solve([case, replace(case, X0=reference(case).Z)])
    assert warm.iterations == 1 < cold.iterations


def test_the_program_tells_of_a_start_that_does_not_stabilize(program):
    case = heated(SMALL, K0=np.zeros((3, SMALL**2)))
    run = program(case=case, ranks=2)
    assert "does not stabilize" in run.output and "does not stabilize" in " ".join(run.notes)
    assert not faults(case, run, reference(case))


def test_the_program_ends_with_status_3_and_then_stabilizes(program):
    case = decoupled(LARGE, "a pair far from the origin").using("-are_stabilize false")
    run = program(case=case, status=3)
    assert run.converged and run.stable is False and "-are_stabilize" in run.advice
    assert (run.rightmost_eigenvalues[0]["re"], abs(run.rightmost_eigenvalues[0]["im"])) == pytest.approx((5, 700))
    run = program(case=replace(case, options=""), ranks=2)
    assert run.stable is True and not faults(case, run)


def test_a_small_system_gets_a_note_on_its_hidden_mode(program):
    run = program(case=decoupled(SMALL, "one mode"))
    assert run.stable is True and "stabilized too" in " ".join(run.notes)
    assert len(program(case=heated(SMALL)).notes) == USUAL_NOTES


def elements(side, wind=0):
    """Bilinear elements on stretched cells, whose stiffness matrix has positive entries off the diagonal."""
    second, mass = scipy.sparse.diags([1.0, -2, 1], [-1, 0, 1], (side, side)) * side**2, rod_mass(side)
    drift = scipy.sparse.diags([-1.0, 1], [-1, 1], (side, side)) * wind * side
    return (scipy.sparse.kron(9 * second + drift, mass) + scipy.sparse.kron(mass, second)).tocsr(), scipy.sparse.kron(mass, mass)


def test_the_verdict_names_its_evidence(program):
    factored = ("dissipativity", True) if petsc_has("mumps") else ("random Lyapunov test", False)
    for case, evidence in [
        (plant(plate(SMALL)), ("all eigenvalues", True)),
        (plant(plate(LARGE + 1, wind=3)), ("diagonal dominance", True)),
        *((plant(A, E=E), factored) for A, E in (elements(LARGE + 1), elements(LARGE + 1, wind=50))),
        (heated(2 * LARGE), ("random Lyapunov test", False)),
    ]:
        run = program(case=case, ranks=2)
        assert (run.stable, run.stability_evidence, run.stability_is_proven) == (True, *evidence)
        assert evidence[0] in run.output
    run = program("-are_check_stability", "false", case=heated(SMALL))
    assert (run.stable, run.stability_evidence) == (None, "none") and "not checked" in run.output


def test_no_certificate_passes_an_unstable_or_marginal_model(solve):
    """C is blind to the mode, so only the verdict can tell. An insulated rod beside the plate has balanced rows, but no strict one."""
    insulated = scipy.sparse.diags([[1.0] * 4, [-1.0, -2, -2, -2, -1], [1.0] * 4], [-1, 0, 1])
    growing = np.array([[-1.0, 2], [2, -1]])
    cases = []
    for block in (insulated, growing, growing + np.array([[0, 0.1], [-0.1, 0]])):
        for A, E in ((plate(LARGE + 1), None), elements(LARGE + 1)):
            k = block.shape[0]
            case = plant(scipy.sparse.block_diag([block, A], format="csr"), options="-are_stabilize false")
            case.C[:, :k] = 0
            cases.append(replace(case, E=None if E is None else scipy.sparse.block_diag([np.eye(k), E])))
    results = solve(cases, 2, lambda *_: True, stabilizing=False)
    assert [(result.reason, result.stable) for result in results] == 2 * [("DIVERGED_BREAKDOWN", False)] + 4 * [
        ("CONVERGED_UNSTABLE", False)
    ]
