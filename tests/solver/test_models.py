"""The built-in models: every method and space gives the same answer on any number of ranks, and so does every file of configs/."""

from functools import cache

import numpy as np
import pytest
from batch import Case
from systems import EVERY_METHOD, MAIN_METHODS, plant, plate, with_each
from verdict import faults

from support import SOURCE_DIR, petsc_has, read_system, run_parric

MODELS = {"laplace3d": 5, "convdiff2d": 12, "heat2d": 11}
# The field split is for flows, and is tested with them.
CONFIGS = sorted(path for path in (SOURCE_DIR / "configs").glob("*.opts") if path.stem != "fieldsplit")
PACKAGES = {"cholmod": "suitesparse", "hypre": "hypre", "mumps": "mumps", "mumps_low_rank": "mumps"}


def arguments(model):
    return ["-model", model, "-model_n0", MODELS[model], "-model_inputs", 2, "-model_outputs", 3]


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    @cache
    def system(model):
        folder = tmp_path_factory.mktemp(model)
        run_parric(*arguments(model), "-no_solve", "-out_system", folder)
        return Case(**read_system(folder), name=model)

    return system


def distance(first, second):
    return np.linalg.norm(first.gain - second.gain) / np.linalg.norm(second.gain)


def test_methods_and_ranks_agree(solve, system):
    cases = with_each(map(system, ("convdiff2d", "heat2d")), EVERY_METHOD)
    one, two, three = (solve(cases, ranks) for ranks in (1, 2, 3))
    for number, case in enumerate(cases):
        default = one[number - number % len(EVERY_METHOD)]
        assert max(distance(results[number], default) for results in (one, two, three)) < 1e-5, (case.name, case.options)
        if "published" in case.options:
            assert one[number].iterations == two[number].iterations == three[number].iterations, (case.name, case.options)


def test_lyapunov_with_every_method(solve, system):
    heat, flow = system("heat2d"), system("convdiff2d")
    solve(with_each([Case(heat.A, C=heat.C, E=heat.E), Case(flow.A, B=flow.B, form="filter")], MAIN_METHODS), ranks=2)


@pytest.mark.parametrize(("model", "ranks"), [("laplace3d", 1), ("convdiff2d", 3), ("heat2d", 2)])
def test_the_program_solves_a_model(program, system, model, ranks):
    assert not faults(system(model), program(*arguments(model), ranks=ranks))


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_config(program, system, config):
    """The grid of the second system resolves its convection, which multigrid needs. CHOLMOD takes only the first, on one rank."""
    if config.stem in PACKAGES and not petsc_has(PACKAGES[config.stem]):
        pytest.skip(f"PETSc has no {PACKAGES[config.stem]}")
    runs = [(system("heat2d"), 1)] if config.stem == "cholmod" else [(system("heat2d"), 2), (plant(plate(12, wind=10)), 1)]
    for case, ranks in runs:
        run = program("-options_file", config, case=case, ranks=ranks)
        assert not faults(case, run)
        assert "warning" not in run.output.lower(), run.output


def test_iterative_inner_solves_with_every_method(solve, system):
    plants = [system("heat2d").using("-are_pc_type gamg"), system("convdiff2d").using("-are_ksp_type bcgs -are_pc_type bjacobi")]
    solve(with_each(plants, MAIN_METHODS))


def test_sloppy_inner_solves_never_give_a_false_result(solve, system):
    inner = [f"-are_ksp_type gmres -are_pc_type jacobi -are_ksp_rtol {rtol} -are_max_it 60" for rtol in (1e-2, 1e-4)]
    solve(with_each(with_each([system("heat2d")], inner), MAIN_METHODS), excused=lambda case, result: True)
