"""Degenerate input just works, with every method and on any number of ranks."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from batch import Case
from systems import MAIN_METHODS, PUBLISHED, oscillators, plant, ports, radi_declines, rod, rod_mass, shifted, with_each

from support import petsc_has

N = 30
STABLE = plant(rod(N, wind=5))
B, C = STABLE.B, STABLE.C


def neumann(n):
    A = rod(n).tolil()
    A[0, 0] = A[-1, -1] = A[0, 0] / 2
    return A.tocsr()


def rotated_rod(n, rows):
    """The equations of a rod, with the last rows first."""
    order = np.roll(np.arange(n), rows)
    return plant(rod(n)[order], E=rod_mass(n)[order])


def deficient_ports():
    yield replace(STABLE, C=np.vstack([C, C[0], C[0] - 2 * C[1]]), name="dependent rows of C")
    yield replace(STABLE, C=np.vstack([C, C[0] + 1e-13 * B[:, 0]]), name="nearly dependent rows of C")
    yield replace(STABLE, C=np.vstack([0 * C[0], C]), E=rod_mass(N), name="a zero row of C")
    yield replace(STABLE, C=C * [[1], [1e-12]], name="a tiny row of C")
    yield replace(STABLE, B=np.hstack([B, B]), name="dependent columns of B")
    yield replace(STABLE, B=B * [0, 1], name="a zero column of B")
    yield replace(STABLE, B=0 * B, name="B = 0")
    yield replace(STABLE, C=0 * C, name="C = 0")
    yield replace(STABLE, Q=np.zeros((2, 2)), name="Q = 0")
    yield replace(STABLE, B=None, C=0 * C, name="Lyapunov, C = 0")


def singular_plants():
    yield plant(scipy.sparse.block_diag([rod(N - 1), np.zeros((1, 1))], format="csr"), name="an integrator")
    yield Case(np.eye(5, k=1), np.eye(5)[:, 4:], np.eye(1, 5), name="a chain of integrators")
    yield plant(neumann(N), name="pure Neumann")
    yield plant(neumann(N), E=rod_mass(N), form="filter", name="pure Neumann with E")
    yield plant(scipy.sparse.csr_matrix((3, 3)), 3, 3, name="A = 0")
    yield plant(oscillators(5, damping=0), name="undamped")


def poles_on_eigenvalues():
    """Poles mirror stable eigenvalues, so here they are drawn to the unstable ones."""
    yield Case(np.diag([1.0, -1]), np.ones((2, 1)), np.ones((1, 2)), name="the eigenvalues 1 and -1")
    yield plant(np.diag([1.0, -1, 1, -1, -1, -1]), name="multiple eigenvalues 1 and -1")
    yield Case(np.diag([1.0, 2, -1, -2, -4, -8]), 1e-3 * np.ones((6, 1)), np.ones((1, 6)), tol=1e-6, name="a mirrored spectrum")


def small_spaces():
    mode = np.sin(np.pi * np.arange(1, N + 1) / (N + 1))
    yield Case(rod(N), B, mode[None, :], name="C is an eigenvector")
    yield Case(scipy.sparse.block_diag([rod(4), rod(N - 4)]), B, C * (np.arange(N) < 4), name="an invariant subspace")
    yield plant(-scipy.sparse.identity(N), name="A = -I")
    yield plant(rod(12), C=np.eye(12), name="C = I")
    yield plant(oscillators(10, damping=1e-3), 1, 1, name="the space fills R^n")
    yield plant(rod(7), 3, 3, name="n is no multiple of the block")
    yield plant(rod(3), 5, 6, name="n below the block")
    yield plant(rod(2), 1, 1, E=rod_mass(2), name="n = 2")
    yield plant(np.array([[-2.0]]), name="n = 1")


def scaled_plants():
    for scale in (1e-9, 1e9):
        for name in "ABC":
            yield replace(STABLE, **{name: scale * getattr(STABLE, name)}, name=f"{name} times {scale:g}")
        yield replace(STABLE, E=scale * rod_mass(N), name=f"E times {scale:g}")
        yield plant(shifted(rod(N), 20) * scale, B=B * scale, C=C, name=f"unstable, A and B times {scale:g}")


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("family", [deficient_ports, singular_plants, poles_on_eigenvalues, small_spaces, scaled_plants])
def test_degenerate(solve, family, ranks):
    def excused(case, result):
        unsuited = family in (singular_plants, poles_on_eigenvalues) or case.name.startswith(("unstable", "the space fills"))
        return unsuited and radi_declines(case, result)

    solve(with_each(family(), (*MAIN_METHODS, *PUBLISHED) if ranks == 1 else MAIN_METHODS[:1]), ranks, excused)


@pytest.mark.skipif(not petsc_has("mumps"), reason="PETSc's own LU factorization does not pivot")
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_mass_matrix_without_a_diagonal(solve, ranks):
    """MUMPS's usual pivot threshold loses eleven digits of a solve with this E, which refinement has to win back."""
    case = rotated_rod(N, 2)
    solve([*with_each([case], MAIN_METHODS), case.using("-are_mass_mat_mumps_cntl_1 0.01")], ranks)


def test_the_order_of_the_equations_hardly_matters(program):
    if "blockmumps" not in program("-are_view", case=STABLE).output:
        pytest.skip("this build leaves the pivot threshold to PETSc")
    plain, rotated = (program("-are_max_it", 80, case=rotated_rod(2000, rows)) for rows in (0, 2))
    assert rotated.reason == "CONVERGED_TOL"
    assert rotated.dimension < 1.5 * plain.dimension


def test_dependent_outputs_cost_no_columns(solve):
    plain, doubled = solve([plant(rod(100), 1, 1), plant(rod(100), 1, C=ports(100, 1, 1)["C"] * np.full((4, 1), 0.5))])
    assert doubled.dimension == plain.dimension


def test_the_program_writes_the_zero_solution(program):
    run = program(case=replace(STABLE, C=0 * C), ranks=2)
    assert run.Z.shape == (N, 0) and run.residual == 0
    assert run.gain.shape == (2, N) and not run.gain.any()
