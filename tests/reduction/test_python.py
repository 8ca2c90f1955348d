"""parric.reduce, against dense computations."""

import pickle
import runpy
import sys
import warnings

import numpy as np
import parric
import plants
import pytest
import scipy.linalg
import scipy.sparse
from plants import Ordinary, hankel_values, largest_difference, loop_abscissa, lqg_values, sampled_error

from support import SOURCE_DIR

pytestmark = pytest.mark.filterwarnings("error::parric.ParricWarning", "ignore:This PETSc has no MUMPS")


def check_balanced(result, plant, tol=None):
    expected = hankel_values(plant)
    assert largest_difference(result.values, expected) <= result.accuracy + 1e-13 * expected[0]  # the reference has rounding too
    assert sampled_error(plant, Ordinary(*result.model)) <= result.error_bound
    assert 2 * expected[result.order :].sum() <= result.error_bound + 1e-12 * expected[0]
    assert np.linalg.eigvals(result.model.A).real.max() < 0
    if tol:
        assert result.error_bound <= tol * expected[0] < 2 * expected[result.order - 1 :].sum() + 4 * result.accuracy


def check_lqg(result, plant, **weights):
    expected = lqg_values(plant, **weights)
    assert largest_difference(result.values, expected) <= result.accuracy + 1e-7 * expected[0]  # a dense root loses half the digits
    assert result.stable is True
    assert loop_abscissa(plant, result.controller) < 0
    assert result.report["reduction"]["bound_holds"] == (not weights)
    if not weights:
        assert sampled_error(plant.coprime_factors(), Ordinary(*result.model).coprime_factors()) <= result.error_bound


@pytest.mark.parametrize("seed", range(40))
def test_random_stable_plants(seed):
    system, plant = plants.random_plant(seed)
    tol = 10.0 ** -(2 + seed % 4)
    check_balanced(parric.reduce(**system, tol=tol), plant, tol)


@pytest.mark.parametrize("seed", range(100, 120))
def test_random_plants_by_lqg(seed):
    system, plant = plants.random_plant(seed, unstable=seed % 4 > 0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The order .* meets the tolerance")
        check_lqg(parric.reduce(**system, method="lqg"), plant)


@pytest.mark.parametrize("residual", [1e-2, 1e-4, 1e-6])
def test_the_bound_allows_for_inexact_gramians(residual):
    system, plant = plants.rod(150)
    with pytest.warns(parric.ParricWarning, match="lowered.*smaller -are_tol"):
        result = parric.reduce(**system, order=100, options={"are_tol": residual, "are_gain_tol": 1})
    assert result.order < 40
    check_balanced(result, plant)


def test_the_solves_follow_a_demanding_order():
    system, plant = plants.rod(150)
    with pytest.warns(parric.ParricWarning, match="lowered"):
        highest = parric.reduce(**system, order=150, options={"are_tol": 1e-10}).order
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*raised to")
        result = parric.reduce(**system, order=highest + 1)
    assert result.order > highest
    assert result.report["settings"]["tol"] == 1e-13  # three digits beyond the first solves' 1e-10
    check_balanced(result, plant)


@pytest.mark.parametrize("options", [{"are_type": "radi"}, {"are_type": "galerkin"}, {"are_pc_type": "jacobi"}])
def test_other_solvers(options):
    system, plant = plants.rod()
    check_balanced(parric.reduce(**system, options=options), plant, 1e-3)


def test_bases_project_the_plant_and_balance_it():
    system, plant = plants.rod()
    system = plants.in_other_units(system, np.random.default_rng(0))
    result = parric.reduce(**system, order=6, bases=True)
    check_balanced(result, plant)
    W, V, (A, B, C, _) = result.left_basis, result.right_basis, result.model
    for product, expected in ((W.T @ system["E"] @ V, np.eye(6)), (W.T @ system["A"] @ V, A), (W.T @ system["B"], B), (system["C"] @ V, C)):
        assert np.linalg.norm(product - expected) < 1e-9 * np.linalg.norm(expected)
    for gramian in (scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T), scipy.linalg.solve_continuous_lyapunov(A.T, -C.T @ C)):
        assert gramian == pytest.approx(np.diag(result.values[:6]), abs=1e-7 * result.values[0])


@pytest.mark.parametrize("index", [1, 2])
def test_descriptor_systems_keep_their_feedthrough(index):
    system, plant = plants.descriptor(index)
    result = parric.reduce(**system)
    assert result.report["structure"] == f"index{index}"
    assert pytest.approx(plant.D, rel=1e-9) == result.model.D
    check_balanced(result, plant, 1e-3)
    system, plant = plants.descriptor(index, growth=200)
    assert np.linalg.eigvals(plant.A).real.max() > 0
    check_lqg(parric.reduce(**system, method="lqg", tol=1e-5), plant)


def test_second_order_systems():
    system, plant = plants.chain()
    structure = parric.SecondOrder(*(system.pop(name) for name in "MDK"))
    check_balanced(parric.reduce(structure, **system), plant, 1e-3)
    check_lqg(parric.reduce(structure, **system, method="lqg"), plant)


def test_the_controller_tends_to_the_lqg_controller_of_its_weights():
    system, plant = plants.descriptor(1, growth=30)
    weights = {"Q": np.diag([1.0, 2, 3]), "R": np.array([[2.0, 1], [1, 3]]), "Qn": np.diag([0.5, 4]), "Rn": 0.1 * np.eye(3) + 0.05}
    result = parric.reduce(**system, **weights, method="lqg", tol=1e-6)
    check_lqg(result, plant, **weights)
    K, L = plant.riccati(weights["Q"], weights["R"])[1], plant.dual().riccati(weights["Qn"], weights["Rn"])[1].T
    full = Ordinary(plant.A - plant.B @ K - L @ plant.C + L @ plant.D @ K, L, -K, 0 * plant.D.T)
    assert sampled_error(full, Ordinary(*result.controller)) < 1e-4 * np.linalg.norm(full.response(0), 2)


def test_the_order_is_the_lowest_that_stabilizes():
    system, plant = plants.rod(growth=110)
    with pytest.warns(parric.ParricWarning, match="order 1 meets the tolerance"):
        result = parric.reduce(**system, method="lqg", tol=100)
    check_lqg(result, plant)
    assert result.order >= 3
    for order in range(1, result.order):
        with pytest.raises(parric.ConvergenceError, match="Raise -reduce_order") as caught:
            parric.reduce(**system, method="lqg", order=order)
        assert (caught.value.report["status"], caught.value.result.stable) == (3, False)
        assert loop_abscissa(plant, caught.value.result.controller) > 0


def test_equal_values_are_not_split():
    single, plant = plants.rod(30, p=1, q=1)
    twins = {name: scipy.sparse.block_diag([matrix, matrix]) for name, matrix in single.items()}
    with pytest.warns(parric.ParricWarning, match="order 3 would split.*raised to 4"):
        result = parric.reduce(**twins, order=3)
    assert result.values[:4] == pytest.approx(hankel_values(plant)[[0, 0, 1, 1]])
    assert len(result.model.A) == 4


def test_states_without_effect_are_dropped():
    A = np.diag([-1.0, -2, -3])
    with pytest.warns(parric.ParricWarning, match="order 3, so it was lowered to 1"):
        result = parric.reduce(A, [1, 1, 0], [1, 0, 1], order=3)
    assert (result.values[0], result.model.A.item()) == pytest.approx((0.5, -1))
    for method in ("balanced", "lqg"):
        for B in ([0, 1, 0], [0, 0, 0]):
            result = parric.reduce(A, B, [1, 0, 0], method=method)
            assert [matrix.shape for matrix in result.model] == [(0, 0), (0, 1), (1, 0), (1, 1)]
            assert result.error_bound < 1e-12


@pytest.mark.parametrize("C", [[1, 1], [1, 0]])
def test_an_unstable_plant_is_pointed_to_lqg(C):
    with pytest.raises(parric.ConvergenceError, match="-reduce lqg") as caught:
        parric.reduce(np.diag([-1, 1]), [1, 1], C)
    assert caught.value.result is None


def test_solves_that_do_not_converge_give_no_bound():
    with pytest.raises(parric.ConvergenceError, match="DIVERGED_ITS") as caught:
        parric.reduce(**plants.rod(200)[0], tol=0.5, options={"are_max_it": 9})
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert "error estimate" in repr(result)
    assert result.order > 0


@pytest.mark.parametrize("method", ["balanced", "lqg"])
def test_samples_and_their_picture(method):
    system, plant = plants.descriptor(1)
    result = parric.reduce(**system, method=method, samples=8)
    model = Ordinary(*result.model)
    compared = (plant.coprime_factors(), model.coprime_factors()) if method == "lqg" else (plant, model)
    samples = result.report["reduction"]["response"]
    for sample in samples:
        s = 1j * sample["frequency"]
        assert [sample["full"], sample["reduced"]] == pytest.approx([np.linalg.norm(x.response(s), 2) for x in (plant, model)])
        assert sample["error"] == pytest.approx(np.linalg.norm(compared[0].response(s) - compared[1].response(s), 2), rel=1e-2)
    values, responses = result.plot().axes
    assert list(values.lines[0].get_ydata()) == list(result.values[: result.order])
    assert list(responses.lines[2].get_ydata()) == [sample["error"] for sample in samples] != []
    assert responses.lines[3].get_ydata()[0] == result.error_bound


def test_samples_need_a_direct_solver():
    with pytest.warns(parric.ParricWarning, match="not sampled"):
        parric.reduce(**plants.rod()[0], samples=3, options={"are_pc_type": "jacobi"})


@pytest.mark.parametrize(
    ("error", "text", "arguments"),
    [
        (ValueError, "method", {"method": "modal"}),
        (ValueError, "order", {"order": 0}),
        (TypeError, "order", {"order": 2.5}),
        (ValueError, "order or tol", {"order": 2, "tol": 0.1}),
        (ValueError, "tol", {"tol": -1}),
        (ValueError, "samples", {"samples": -1}),
        (ValueError, "C is missing", {"C": None}),
        (ValueError, "Qn needs", {"Qn": 2}),
        (ValueError, "Rn", {"method": "lqg", "Rn": np.eye(2)}),
        (ValueError, "Rn must be.* definite", {"method": "lqg", "Rn": -1}),
        (ValueError, "Qn must be.* semidefinite", {"method": "lqg", "Qn": -1}),
        (ValueError, "are_form", {"options": {"are_form": "filter"}}),
        (ValueError, "gain_only", {"options": {"are_type": "radi", "are_radi_gain_only": True}}),
    ],
)
def test_bad_input_is_named(error, text, arguments):
    with pytest.raises(error, match=text):
        parric.reduce(**plants.rod(10)[0] | arguments)


def test_example(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(sys, "argv", ["reduced_controller.py", "--points", "20", "--output", str(tmp_path / "plate.png")])
    example = runpy.run_path(str(SOURCE_DIR / "runs" / "reduced_controller.py"))
    plant = plants.ordinary(*(example[name] for name in "ABC"))
    assert loop_abscissa(plant, example["result"].controller) < 0 < np.linalg.eigvals(plant.A).real.max()
    assert example["closed"][-1, 1] < 1e-6 < 100 < example["opened"][-1, 1]
