"""Each setting has the effect that it promises, and leaves the answer right."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from systems import MAIN_METHODS, PUBLISHED, RADI, oscillators, plant, plate, rod, rod_mass, with_each
from verdict import faults

PLATE = plant(plate(13, wind=10))


def newton_steps(run):
    """The Riccati residual before each Newton step of a published run, and the history's entry of that step."""
    steps = [entry for entry in run.history if entry["step_length"] is not None]
    return list(zip([1, *(entry["residual"] for entry in steps)], steps, strict=False))


def test_projected_every(program):
    run = program("-are_projected_every", 3, case=PLATE, ranks=2)
    solved = [entry["iteration"] for entry in run.history if entry["lyapunov_residual"] is not None]
    assert solved == list(range(3, run.iterations + 1, 3)) and not faults(PLATE, run)


def test_galerkin_solves_as_often_as_it_is_told(solve):
    for every, result in zip((1, 4), solve([PLATE.using(f"-are_type galerkin -are_projected_every {d}") for d in (1, 4)]), strict=True):
        assert result.projected_solves * every == result.iterations and result.newton_steps == 0


@pytest.mark.parametrize("forcing", ["superlinear", "quadratic"])
def test_the_published_algorithm_steps_exactly_when_the_forcing_rule_allows(program, forcing):
    case = replace(PLATE, B=30 * PLATE.B)
    run = program("-are_pnk_published", "-are_pnk_forcing", forcing, case=case)
    assert run.projected_solves == run.iterations and run.factorizations == 1 and run.newton_steps > 3
    k, residual = 0, 1
    for entry in run.history:
        eta = min(0.1, 0.9 * residual) if forcing == "quadratic" else min(0.9, 1 / (1 + k**3))
        assert (entry["step_length"] is not None) == (entry["lyapunov_residual"] <= eta * residual), entry
        assert entry["dimension"] == 4 * entry["iteration"] and entry["residual"] <= residual * (1 + 1e-9), entry
        assert entry["step_length"] is None or 0 < entry["step_length"] <= 2
        k, residual = entry["newton_steps"], entry["residual"]
    assert not faults(case, run)


def test_the_stability_cap_holds_back_newton_steps(program):
    case = replace(PLATE, C=PLATE.C * [[1], [0.02]], options="-are_pnk_published")
    cap = np.linalg.svd(case.C, compute_uv=False)[-1] ** 2 / np.linalg.norm(case.C @ case.C.T)
    free, capped = program(case=case), program("-are_pnk_stability_cap", case=case)
    assert max(step["lyapunov_residual"] for _, step in newton_steps(capped)) <= cap
    assert max(step["lyapunov_residual"] for _, step in newton_steps(free)) > cap
    assert not faults(case, capped)


def test_truncation_lowers_the_rank_within_the_tolerance(solve):
    results = solve([PLATE.using(f"-are_space extended -are_truncation {share}") for share in (0, 0.01, 0.99)], ranks=2)
    assert results[0].rank > results[1].rank >= results[2].rank


def test_a_tighter_tolerance_takes_a_larger_space(solve):
    results = solve(with_each([PLATE.using("-are_gain_tol 1", tol=1e-2), replace(PLATE, tol=1e-12)], MAIN_METHODS))
    assert all(2 * loose.dimension < tight.dimension for loose, tight in zip(results, results[len(MAIN_METHODS) :], strict=False))


def test_factorizations_follow_the_space_and_the_memory(solve):
    settings = ["-are_space extended", "-are_space rational", "", "-are_factor_memory 0", *RADI, "-are_type radi -are_factor_memory 0"]
    extended, rational, auto, _, radi, published_radi, _ = solve(with_each([PLATE], settings))
    assert extended.factorizations == 1 and rational.factorizations >= rational.iterations - 2
    assert auto.factorizations < rational.factorizations and rational.dimension <= auto.dimension < extended.dimension
    assert radi.factorizations < published_radi.factorizations


def test_complex_poles_serve_an_oscillatory_spectrum(program):
    case = plant(oscillators(80, damping=0.2), 1, 1, options="-are_space rational")
    complex_poles, real_poles = program(case=case, ranks=2), program("-are_complex_poles", "false", case=case)
    assert any(entry["pole_im"] for entry in complex_poles.history) and not any(entry["pole_im"] for entry in real_poles.history)
    assert complex_poles.dimension < real_poles.dimension
    assert not faults(case, complex_poles) and not faults(case, real_poles)


@pytest.mark.parametrize("ranks", [1, 2])
def test_gain_only_gives_the_gain_of_the_full_run(solve, ranks):
    weights = {"Q": np.diag([2.0, 3]), "R": np.array([[2.0, 1], [1, 2]]), "S": 0.3 * PLATE.C.T}
    plants = [PLATE, replace(PLATE, E=rod_mass(169), **weights), plant(oscillators(20, damping=0.3), form="filter")]
    results = solve(with_each(plants, ["-are_type radi -are_truncation 0", "-are_type radi -are_radi_gain_only"]), ranks)
    for full, lean in zip(results[::2], results[1::2], strict=True):
        assert np.linalg.norm(lean.gain - full.gain) < 1e-7 * np.linalg.norm(full.gain)
        assert lean.Z is None and lean.residual == pytest.approx(full.residual, rel=0.1)


def test_the_program_runs_gain_only_from_a_gain(program):
    case = plant(plate(8) + 30 * scipy.sparse.identity(64))
    direct = program(case=case)
    lean = program("-are_type", "radi", "-are_radi_gain_only", case=replace(case, K0=2 * direct.gain), factor=False, ranks=2)
    assert np.linalg.norm(lean.gain - direct.gain) < 1e-6 * np.linalg.norm(direct.gain) and "gain only" in lean.output


@pytest.mark.parametrize("ranks", [1, 2])
def test_weights_and_mass_matrices(solve, ranks):
    n = 60
    case, skew = plant(rod(n, wind=8)), scipy.sparse.diags([-0.3, 0.3], [-1, 1], (n, n))
    graded = scipy.sparse.diags(np.geomspace(1, 1e-4, n))
    rounded = np.array([[2, 1 + 2e-16], [1, 3]])
    plants = [
        replace(case, Q=rounded, R=rounded.T, name="symmetric up to rounding"),
        replace(case, Q=np.ones((2, 2)), R=np.diag([1e-4, 1e4]), name="singular Q, graded R"),
        replace(case, S=case.C.T * [1, 0.5], name="Q - S R^-1 S' is singular"),
        replace(case, S=case.B * 0.5, E=rod_mass(n), form="filter", name="correlated noise"),
        replace(case, E=rod_mass(n) + skew / 10, name="nonsymmetric E"),
        replace(case, A=-case.A, E=-rod_mass(n), name="negative definite E"),
        replace(case, E=graded @ rod_mass(n) @ graded, name="E of condition 1e8"),
        replace(case, E=graded**2 @ rod_mass(n), form="transposed", name="nonsymmetric E of condition 1e8"),
    ]
    solve(with_each(plants, (*MAIN_METHODS, PUBLISHED[1]) if ranks == 1 else MAIN_METHODS[:1]), ranks)
