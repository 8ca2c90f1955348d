"""Checks the matrices of a system, of the first or of the second order."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from . import _matrices
from ._matrices import Dense, MatrixLike, Sparse

Groups: TypeAlias = dict[str, tuple[Dense | Sparse | None, ...]]  # the arguments of each ARESet function

# The program's limits on p + q, which keep a sparse B or C from filling the memory once the solver makes it dense.
_SMALL_SYSTEM, _MOST_PORTS_OF_SMALL_SYSTEM, _MOST_PORTS = 5000, 12000, 2000


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """M q'' + D q' + K q = B u with N x N matrices, in the place of A and E. D may be None.

    B then has N rows, and y = C q + Cv q'. All else, the results too, belongs to the state x = [q; q'] with n = 2 N entries.
    """

    M: MatrixLike
    D: MatrixLike | None
    K: MatrixLike


class System(NamedTuple):
    """A system as the solver takes it. p is None without B, and q without C."""

    groups: Groups
    n: int
    p: int | None
    q: int | None


def checked_system(A: Any, E: Any, B: Any, C: Any, Cv: Any) -> System:
    """Any matrix but A may be None."""
    if isinstance(A, SecondOrder) and E is not None:
        raise TypeError("E has no place beside a SecondOrder system, whose mass matrix is M")
    if not isinstance(A, SecondOrder) and Cv is not None:
        raise TypeError("Cv measures velocities, so A must be a parric.SecondOrder system")
    first = _matrices.operator("M", A.M) if isinstance(A, SecondOrder) else _matrices.operator("A", A)
    rows = first.rows
    b = None if B is None else _matrices.tall("B", B, rows)
    ct = None if C is None else _matrices.tall("C", C, rows, transposed=True)
    cvt = None if Cv is None else _matrices.tall("Cv", Cv, rows, transposed=True, width=ct.columns if ct else None)

    groups: Groups
    if isinstance(A, SecondOrder):
        damping = None if A.D is None else _matrices.operator("D", A.D, rows)
        groups, n = {"SecondOrder": (first, damping, _matrices.operator("K", A.K, rows), b, ct, cvt)}, 2 * rows
    else:
        groups, n = {"Operators": (first, None if E is None else _matrices.operator("E", E, rows)), "InputOutput": (b, ct)}, rows

    p, q = (matrix.columns if matrix else None for matrix in (b, ct or cvt))
    ports, limit = (p or 0) + (q or 0), _MOST_PORTS_OF_SMALL_SYSTEM if n <= _SMALL_SYSTEM else _MOST_PORTS
    if ports > limit:
        raise ValueError(f"B and C have {ports} inputs and outputs together; above {limit} the solution is not of low rank")
    return System(groups, n, p, q)
