"""Random descriptor and second-order systems, and their dense elimination.

A system is drawn in the control form and in natural units, with its differential part first. A Disguise then shuffles and scales it.
"""

import warnings
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import scipy.linalg
from batch import Case

GAIN_TOL = 1e-4  # the default of -are_gain_tol
SUCCESS = ("CONVERGED_TOL", "CONVERGED_ROUNDING")
DESCRIPTORS = ("index1", "stabilized", "stabilized enclosed", "index2", "flow", "enclosed")
DAMPINGS = ("none", "rayleigh", "points", "gyroscopic")
FIRST_ORDER_FORMS = ("usual", "explicit", "stiffness", "symmetric")


def definite(rng, n, spread=3.0):
    U = np.linalg.qr(rng.standard_normal((n, n)))[0]
    M = U * spread ** rng.uniform(-1, 1, n) @ U.T
    return (M + M.T) / 2


def descriptor(rng, kind, n1, n2, p, q, shift=0.0):
    """Inputs and outputs reach the algebraic part wherever that is allowed. The dynamics are moved left by shift."""
    normal, general = rng.standard_normal, kind.startswith("index")
    E11 = definite(rng, n1) + (0.1 * normal((n1, n1)) / np.sqrt(n1) if general else 0)
    skew = normal((n1, n1)) / np.sqrt(n1)
    A11 = (skew if general else rng.choice([0, 2]) * (skew - skew.T)) - definite(rng, n1, 10) - shift * E11
    A12, B2, C2 = normal((n1, n2)) / np.sqrt(n1), normal((n2, p)) * rng.integers(2), normal((q, n2)) * rng.integers(2)
    mean_free = np.eye(n2) - ("enclosed" in kind) / n2
    A12, B2, C2 = A12 @ mean_free, mean_free @ B2, C2 @ mean_free
    A21 = A12.T + 0.3 * normal((n2, n1)) / np.sqrt(n1) if general else rng.choice([-1, 1]) * A12.T
    if kind == "index1":
        A22 = definite(rng, n2) @ np.linalg.qr(normal((n2, n2)))[0]
    elif kind.startswith("stabilized"):
        A21, A22 = -A12.T, -mean_free @ definite(rng, n2) @ mean_free
    else:
        A22, B2 = np.zeros((n2, n2)), 0 * B2
    A, E = np.block([[A11, A12], [A21, A22]]), scipy.linalg.block_diag(E11, 0 * A22)
    return Case(A, np.vstack([normal((n1, p)), B2]), np.hstack([normal((q, n1)), C2]), E, name=kind)


def structure(rng, damping, rigid, n, p, q):
    """M, D, K, B, C and Cv."""
    M, K, D = definite(rng, n), definite(rng, n, 30), np.zeros((n, n))
    if rigid:
        free = np.eye(n) - 1 / n
        K = free @ K @ free
    if damping == "rayleigh":
        D = 0.05 * M + 0.01 * K
    elif damping == "points":
        D[0, 0] = D[-1, -1] = 0.5
    elif damping == "gyroscopic":
        spin = rng.standard_normal((n, n)) / np.sqrt(n)
        D = spin - spin.T + 0.02 * M
    B, C, Cv = rng.standard_normal((n, p)), rng.standard_normal((q, n)), rng.integers(2) * rng.standard_normal((q, n))
    return SimpleNamespace(M=M, D=D, K=(K + K.T) / 2, B=B, C=C, Cv=Cv)


def first_order(system, form="usual"):
    """The unknowns are [q; q'] in all forms."""
    M, D, K, B = system.M, system.D, system.K, system.B
    one, zero = np.eye(len(M)), 0 * M
    if form == "explicit":
        M, D, K, B = one, *(np.linalg.solve(M, term) for term in (D, K, B))
    N = {"stiffness": K, "symmetric": M}.get(form, one)
    G = D if form == "symmetric" else zero
    A, E = np.block([[zero, N], [-K, G - D]]), np.block([[N, zero], [G, M]])
    return Case(A, np.vstack([0 * B, B]), np.hstack([system.C, system.Cv]), None if form == "explicit" else E, name=form)


def eliminate(plant):
    """The ordinary system xi' = A xi + B u, with xi = L x and x = T xi + U u. For index 2, U leaves out the part of u'."""
    n = len(plant.A)
    E, B = np.eye(n) if plant.E is None else plant.E, np.zeros((n, 0)) if plant.B is None else plant.B
    n1 = np.count_nonzero(E.any(axis=1))
    top = np.linalg.solve(E[:n1, :n1], np.hstack([plant.A, B])[:n1])
    A11, A12, B1 = top[:, :n1], top[:, n1:n], top[:, n:]
    A21, A22, B2 = plant.A[n1:, :n1], plant.A[n1:, n1:], B[n1:]
    if n1 == n or A22.any():
        inverse = -np.linalg.pinv(A22, 1e-12) if n1 < n else A22
        basis, projector, lift, of_state, of_input = np.eye(n1), np.eye(n1), 0 * B1, inverse @ A21, inverse @ B2
    else:
        inverse = -np.linalg.pinv(A21 @ A12, 1e-12)
        basis, projector, lift = scipy.linalg.null_space(A21, 1e-12), np.eye(n1) + A12 @ inverse @ A21, A12 @ inverse @ B2
        of_state, of_input = inverse @ A21 @ A11, inverse @ A21 @ B1
    T, U, L = np.vstack([basis, of_state @ basis]), np.vstack([lift, of_input]), basis.T @ projector
    rates = np.hstack([A11, A12])
    return SimpleNamespace(A=L @ rates @ T, B=L @ (rates @ U + B1), T=T, U=U, L=np.hstack([L, np.zeros((len(L), n - n1))]), E=E)


def dense_answer(plant):
    """The gain, E'XE and the rightmost pole of the closed loop. None unless the problem is well conditioned."""
    ode = eliminate(plant)
    p = ode.B.shape[1]
    weight = plant.C.T @ (np.eye(len(plant.C)) if plant.Q is None else plant.Q) @ plant.C
    R, S = np.eye(p) if plant.R is None else plant.R, 0 * ode.U if plant.S is None else plant.S
    Q, R, S = ode.T.T @ weight @ ode.T, R + ode.U.T @ weight @ ode.U + ode.U.T @ S + S.T @ ode.U, ode.T.T @ (weight @ ode.U + S)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if p:
                Y = scipy.linalg.solve_continuous_are(ode.A, ode.B, (Q + Q.T) / 2, (R + R.T) / 2, s=S)
            else:
                Y = scipy.linalg.solve_continuous_lyapunov(ode.A.T, -Q)
    except (np.linalg.LinAlgError, ValueError):
        return None
    gain = np.linalg.solve(R, (Y @ ode.B + S).T)
    poles = np.linalg.eigvals(ode.A - ode.B @ gain)
    if poles.real.max() > -1e-5 * abs(poles).max() or np.linalg.norm(Y) * abs(poles).max() > 1e5 * np.linalg.norm(Q):
        return None
    return SimpleNamespace(gain=gain @ ode.L, solution=ode.L.T @ Y @ ode.L, rightmost=poles.real.max(), E=ode.E)


@dataclass(frozen=True)
class Disguise:
    """The user has the equations rows @ (E x' - A x - B u) = 0 and the unknowns z, where x = columns @ z."""

    rows: np.ndarray
    columns: np.ndarray
    form: str = "control"

    def apply(self, plant):
        def times(left, matrix, right):
            return (
                None
                if matrix is None
                else (matrix if left is None else left @ matrix) @ (np.eye(matrix.shape[1]) if right is None else right)
            )

        rows, columns = self.rows, self.columns
        keeps_identity = plant.E is None and np.array_equal(rows @ columns, np.eye(len(rows)))
        E = None if keeps_identity else times(rows, np.eye(len(rows)) if plant.E is None else plant.E, columns)
        A, B, C = times(rows, plant.A, columns), times(rows, plant.B, None), times(None, plant.C, columns)
        K0, X0 = times(None, plant.K0, columns), times(np.linalg.inv(rows.T), plant.X0, None)
        if self.form != "control":
            A, E = A.T, None if E is None else E.T
        if self.form == "filter":
            B, C, K0 = C.T, None if B is None else B.T, None if K0 is None else K0.T
        return replace(plant, A=A, E=E, B=B, C=C, S=times(columns.T, plant.S, None), K0=K0, X0=X0, form=self.form)

    def error(self, result, answer):
        """The relative error of the gain, or without inputs that of E'XE, in natural units."""
        if answer.gain.size:
            gain = result.gain.T if self.form == "filter" else result.gain
            return np.linalg.norm(gain @ np.linalg.inv(self.columns) - answer.gain) / np.linalg.norm(answer.gain)
        factor = answer.E.T @ self.rows.T @ result.Z
        return np.linalg.norm(factor @ factor.T - answer.solution) / np.linalg.norm(answer.solution)


def fault(disguise, answer, result, must_solve=True):
    if result.reason == "ERROR":
        return " ".join(result.message.split())[-600:]
    if result.reason not in SUCCESS:
        return f"{result.reason} at the residual {result.residual:.1e}" if must_solve else None
    if not result.stable:
        return "no verdict of stability"
    error = disguise.error(result, answer)
    return None if error <= GAIN_TOL else f"the error is {error:.1e}"


def undisguised(plant, form="control"):
    return Disguise(np.eye(len(plant.A)), np.eye(len(plant.A)), form)


def shuffle(rng, n, form):
    decades = rng.choice([0, 1, 4])
    rows, columns = (np.diag(10 ** rng.uniform(-decades, decades, n)) for _ in range(2))
    order = rng.permutation(n)
    return Disguise(rows[order], columns[:, order if rng.integers(2) else rng.permutation(n)], form)


def rearrange(rng, n, form):
    """One of the orders in which first-order forms come, with the degrees of freedom in other units."""
    units = np.tile(2.0 ** rng.integers(-12, 13, n // 2) if rng.integers(2) else np.ones(n // 2), 2)
    halves = np.arange(n).reshape(2, -1)[:: rng.choice([-1, 1])]
    order = (halves.T if rng.integers(2) else halves).ravel()
    return Disguise(np.diag(units)[order], np.diag(units)[:, order], form)


def with_weights(rng, plant):
    """Q, R and a cross term, as from y = C x + D u."""
    q, p = len(plant.C), plant.B.shape[1]
    Q, D = definite(rng, q), rng.integers(2) * 0.3 * rng.standard_normal((q, p))
    return replace(plant, Q=Q, R=definite(rng, p) + D.T @ Q @ D, S=plant.C.T @ Q @ D if D.any() else None)


def random_problem(seed, number):
    """The plant, its disguise, and the structure that the solver has to find, or None if it need not find one."""
    rng = np.random.default_rng([seed, number])
    p, q = rng.integers(1, 4, 2)
    form = rng.choice(["control", "filter", "transposed"])
    is_gramian = rng.random() < 0.15
    if rng.random() < 0.6:
        kind, n1 = rng.choice(DESCRIPTORS), rng.integers(3, 60)
        plant = descriptor(rng, kind, n1, rng.integers(2, max(3, n1 // 2)), p, q, 1 if is_gramian else rng.choice([-0.5, 0, 1]))
        disguise, found = shuffle(rng, len(plant.A), form), "index1" if kind in DESCRIPTORS[:3] else "index2"
    else:
        damping, rigid = rng.choice(DAMPINGS), rng.random() < 0.3
        layout = rng.choice([name for name in FIRST_ORDER_FORMS if not (rigid and name == "stiffness")])
        plant = first_order(structure(rng, damping, rigid, rng.integers(2, 30), p, q), layout)
        plant = replace(plant, name=f"{layout} form, damping {damping}{', rigid' * rigid}")
        disguise, found = (
            (shuffle(rng, len(plant.A), form), None) if rng.random() < 0.2 else (rearrange(rng, len(plant.A), form), "second_order")
        )
    if is_gramian:
        plant = replace(plant, B=None)
    elif rng.integers(2):
        plant = with_weights(rng, plant)
    method = rng.choice(["pnk", "pnk", "galerkin", "radi"])
    return plant.using(f"-are_type {method} -are_space {rng.choice(['auto', 'auto', 'extended', 'rational'])}"), disguise, found
