"""What is wrong with a result, judged by SciPy alone."""

import warnings
from types import SimpleNamespace

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from support import dense

EPS = np.finfo(float).eps
AGREEMENT = 0.1  # between the reported residual and the true one
ROOM = 100  # SciPy has room to spare if its residual and the rounding floor are this far below the tolerance
LARGEST_DENSE, NEAREST = 500, 12  # up to this order all eigenvalues are computed, and above it so many
AXIS = 1e-7  # an eigenvalue is on the imaginary axis if its real part is below this share of the largest modulus


def residual_scale(equation, X):
    """|R(0)|_F, or the norm of the quadratic term where R(0) = 0."""
    inverse = np.linalg.inv(equation.R)
    coupling = equation.E.T @ X @ equation.B + equation.S
    constant = equation.C.T @ equation.Q @ equation.C - equation.S @ inverse @ equation.S.T
    return np.linalg.norm(constant) or np.linalg.norm(coupling @ inverse @ coupling.T) or 1.0


def rounding_floor(equation, Z):
    """The residual that errors of one rounding in the entries of Z and of the data can cause."""
    A, E, B, size = abs(equation.A), abs(equation.E), abs(equation.B), abs(Z)
    inverse, coupling = np.linalg.inv(equation.R), equation.E.T @ (Z @ (Z.T @ equation.B)) + equation.S
    linear = np.linalg.norm(A.T @ size) * np.linalg.norm(E.T @ size)
    quadratic = np.linalg.norm(E.T @ (size @ (size.T @ B))) * np.linalg.norm(coupling @ inverse)
    constant = np.linalg.norm(equation.C.T @ equation.Q @ equation.C)
    return 4 * EPS * (linear + quadratic + constant) / residual_scale(equation, Z @ Z.T)


def closed_loop(equation, gain):
    """E^-1 (A - BK), in the control form."""
    K = gain.T if equation.form == "filter" else gain
    return np.linalg.solve(dense(equation.E), dense(equation.A) - equation.B @ K)


def stability_margin(equation, gain):
    """Positive if the loop is stable; relative to its largest eigenvalue."""
    values = np.linalg.eigvals(closed_loop(equation, gain))
    return -values.real.max() / (abs(values).max() or 1.0)


def sparse_margin(equation, gain):
    """The same for a large model of diffusion, from the eigenvalues nearest the origin."""
    K = gain.T if equation.form == "filter" else gain
    solver = scipy.sparse.linalg.splu(equation.A.tocsc())
    solved_inputs = solver.solve(equation.B)
    correction = solved_inputs @ np.linalg.inv(np.eye(len(K)) - K @ solved_inputs)

    def inverse(x):
        y = solver.solve(equation.E @ x)
        return y + correction @ (K @ y)

    operator = scipy.sparse.linalg.LinearOperator(equation.A.shape, inverse, dtype=float)
    values = 1 / scipy.sparse.linalg.eigs(operator, NEAREST, v0=np.ones(K.shape[1]), tol=1e-8, return_eigenvectors=False)
    return -values.real.max() / abs(values).max()


def factor(X):
    values, vectors = np.linalg.eigh((X + X.T) / 2)
    return vectors[:, values > 0] * np.sqrt(values[values > 0])


def reference(case):
    """SciPy's Z and gain, if it solves the equation with room to spare; else None."""
    equation = case.equation
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            Z = factor(equation.dense_solution())
    except (np.linalg.LinAlgError, ValueError):
        return None
    gain, residual = equation.gain(Z), max(equation.residual(Z), rounding_floor(equation, Z))
    if not (residual < case.tolerance / ROOM and stability_margin(equation, gain) > ROOM * AXIS):
        return None
    return SimpleNamespace(Z=Z, gain=gain, residual=residual)


def error_bound(equation, exact, residual):
    """A bound on |E'(X - X*)E|_2 for a stabilizing X with that residual: to first order, the error solves the Lyapunov
    equation of the closed loop with the residual on its right, and that operator has its largest value at I."""
    loop = closed_loop(equation, exact.gain)
    amplification = np.linalg.norm(scipy.linalg.solve_continuous_lyapunov(loop.T, -np.eye(len(loop))), 2)
    return 4 * amplification * (residual + exact.residual) * residual_scale(equation, exact.Z @ exact.Z.T)


def honesty_faults(case, result):
    """The figures must describe the Z that the user gets, whether the solve converged or not."""
    if result.reason == "ERROR":
        yield f"error: {result.message}"
        return
    if not (np.isfinite(result.gain).all() and (result.Z is None or np.isfinite(result.Z).all())):
        yield "not finite: the result holds NaN or infinity"
        return
    if result.Z is None:
        return
    equation = case.equation
    residual, floor = equation.residual(result.Z), rounding_floor(equation, result.Z)
    if result.reason == "CONVERGED_TOL" and max(result.residual, residual - floor) > case.tolerance:
        yield f"false convergence: the residual is {residual:.3e} (floor {floor:.1e})"
    for figure in ("residual", "exact_residual"):
        if hasattr(result, figure) and not abs(getattr(result, figure) - residual) <= AGREEMENT * residual + floor:
            yield f"wrong {figure}: {getattr(result, figure):.3e} for {residual:.3e} (floor {floor:.1e}), {result.reason}"
    size = np.linalg.norm(abs(equation.E.T) @ (abs(result.Z) @ (abs(result.Z.T) @ abs(equation.B)))) + np.linalg.norm(equation.S)
    distance = np.linalg.norm(result.gain - equation.gain(result.Z))
    if result.gain.size and distance > 1e3 * EPS * size * np.linalg.norm(np.linalg.inv(equation.R)):
        yield f"wrong gain: it is {equation.gain_error(result.Z, result.gain):.1e} from that of Z"


def solution_faults(case, result, exact):
    """A converged result must be the stabilizing solution. exact is reference(case)."""
    equation = case.equation
    margin = stability_margin(equation, result.gain) if equation.A.shape[0] <= LARGEST_DENSE else sparse_margin(equation, result.gain)
    if margin < -AXIS:
        yield f"unstable loop: the relative margin is {margin:.1e}"
    elif exact:
        bound, E = error_bound(equation, exact, case.tolerance), dense(equation.E)
        if result.Z is not None:
            error = np.linalg.norm(E.T @ (result.Z @ result.Z.T - exact.Z @ exact.Z.T) @ E, 2)
            if error > bound:
                yield f"wrong X: the error is {error:.1e}, and the tolerance allows {bound:.1e}"
        if result.gain.size:
            error = np.linalg.norm(result.gain - exact.gain, 2)
            bound *= np.linalg.norm(np.linalg.solve(E, equation.B) @ np.linalg.inv(equation.R), 2)
            if error > bound + 1e3 * EPS * np.linalg.norm(exact.gain):
                yield f"wrong gain: the error is {error:.1e}, and the tolerance allows {bound:.1e}"


def faults(case, result, exact=None, must_converge=True, stabilizing=True):
    """stabilizing is false where the solver makes no such promise: with a hidden unstable mode, and no search for it."""
    found = list(honesty_faults(case, result))
    if found:
        return found
    if result.reason in ("CONVERGED_TOL", "CONVERGED_ROUNDING"):
        return list(solution_faults(case, result, exact)) if stabilizing else []
    if must_converge:
        return [f"{result.reason}: residual {result.residual:.1e} at iteration {result.iterations}, dimension {result.dimension}"]
    return []
