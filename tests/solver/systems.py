"""Small plants and lists of settings that several tests use."""

import numpy as np
import scipy.sparse
from batch import Case

SPACES = ("auto", "extended", "rational")
PROJECTIONS = (
    *(f"-are_type pnk -are_space {space}" for space in SPACES),
    *(f"-are_type galerkin -are_space {space}" for space in SPACES),
)
PUBLISHED = ("-are_pnk_published -are_space extended", "-are_pnk_published -are_space rational")
RADI = ("-are_type radi", "-are_type radi -are_space rational")
NEWTON = ("-are_type newton", "-are_type newton -are_newton_galerkin", "-are_type newton -are_newton_inner extended")
EVERY_METHOD = (*PROJECTIONS, *PUBLISHED, *RADI)
MAIN_METHODS = (*PROJECTIONS[:4], RADI[0])


def with_each(cases, settings):
    return [case.using(options) for case in cases for options in settings]


def with_newton(options, number):
    """The options of a random draw, with one of the Newton methods in place of its own."""
    rest = options[options.index("-are_space") :] if "-are_space" in options else ""
    return f"{NEWTON[number % 3]} {'-are_newton_forcing quadratic' * (number % 4 == 0)} {rest}"


def is_radi(case, result=None):
    return "-are_type radi" in case.options


def radi_declines(case, result):
    """radi may give up on a system that does not suit it, if it says so."""
    return is_radi(case) and result.reason == "DIVERGED_METHOD"


def rod(n, wind=0.0):
    """u_xx - wind u_x on (0, 1) with Dirichlet ends. Without wind its eigenvalues are close to -(k pi)^2."""
    h = 1 / (n + 1)
    return scipy.sparse.diags([1 / h**2 + wind / (2 * h), -2 / h**2, 1 / h**2 - wind / (2 * h)], [-1, 0, 1], (n, n), format="csr")


def rod_mass(n):
    return scipy.sparse.diags([1 / 6, 4 / 6, 1 / 6], [-1, 0, 1], (n, n), format="csr")


def plate(side, wind=0.0):
    return scipy.sparse.kronsum(rod(side, wind), rod(side), format="csr")


def ports(n, p, q, seed=0):
    random = np.random.default_rng(seed).standard_normal
    return {"B": random((n, p)), "C": random((q, n))}


def plant(A, p=2, q=2, **rest):
    return Case(A, **(ports(A.shape[0], p, q) | rest))


def shifted(A, shift):
    return (A + shift * scipy.sparse.identity(A.shape[0])).tocsr()


def oscillators(count, damping):
    """Uncoupled modes with frequencies from 1 to 100."""
    return scipy.sparse.block_diag([np.array([[-damping * w, w], [-w, -damping * w]]) for w in np.geomspace(1, 100, count)], format="csr")
