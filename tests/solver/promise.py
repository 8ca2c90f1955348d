"""Judges a result by what status 0 promises: a stable loop, and a gain that is right for each input, in any units."""

import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from batch import Case, solve_batch
from reference import refined_reference, unstable_pole
from units import Units, in_form
from verdict import rounding_floor

from support import dense

GAIN_TOL = 1e-4  # the default of -are_gain_tol
SLACK = 10  # the solver only estimates its error, so a gain is wrong from so many times the tolerance on
MARGIN = 30  # an error counts only as far as it exceeds so many times the reference's own
SUCCESS = ("CONVERGED_TOL", "CONVERGED_ROUNDING")
LARGEST_FOR_SCIPY = 200  # its QZ algorithm is too slow for larger systems, which have to be solved if they have a reference


@lru_cache(maxsize=64)
def reference_of(plant):
    return refined_reference(plant.equation)


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant in the control form and in natural units, and how the user poses it."""

    plant: Case
    units: Units
    form: str = "control"
    options: str = ""
    flaw: str | None = None  # why there is no solution: "axis" for an unweighted mode on it, "unstable" for a Gramian's A

    @cached_property
    def case(self):
        return in_form(self.units.apply(self.plant), self.form).using(self.options)

    @cached_property
    def reference(self):
        """None if there is no solution, or if rounding the data moves it by more than the tolerance allows."""
        found = None if self.flaw else reference_of(self.plant)
        return found if found and MARGIN * found.error < SLACK * GAIN_TOL else None

    @property
    def method(self):
        names = {"-are_pnk_published": "published", "-are_type galerkin": "galerkin", "-are_type radi": "radi", "newton": "newton"}
        return next((name for option, name in names.items() if option in self.options), "pnk")

    def __str__(self):
        return f"{self.plant.name}; units: {self.units.name}; {self.case.all_options.strip()}"

    def natural_gain(self, gain):
        return self.units.natural_gain(gain.T if self.form == "filter" else gain)

    def errors(self, gain, X):
        """The worst error of an input's gain, or of an output's share of X, in natural units and in the user's."""
        exact = self.reference
        if exact.gain.size:
            difference, scale = self.natural_gain(gain) - exact.gain, self.units.states
        else:
            difference, scale = self.units.natural_solution(X) - exact.X, 1 / self.units.rows
        return tuple(
            max(errors.max() - MARGIN * exact.error, 0.0) for errors in (exact.errors(difference), exact.errors(difference, scale))
        )

    def result_errors(self, result):
        return self.errors(result.gain, None if result.gain.size else result.Z @ result.Z.T)

    def scipy_is_right(self):
        """Whether SciPy's dense solver meets the tolerance, given the system in the user's units."""
        equation = self.case.equation
        if equation.A.shape[0] > LARGEST_FOR_SCIPY:
            return True
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                X = equation.dense_solution()
                gain = np.linalg.solve(equation.R, (dense(equation.E).T @ X @ equation.B + equation.S).T)
                gain = gain.T if self.form == "filter" else gain
                return max(self.errors(gain, X)) <= GAIN_TOL and unstable_pole(self.plant.equation, self.natural_gain(gain)) is None
        except (np.linalg.LinAlgError, ValueError):
            return False


def _scaled_condition(R):
    """The factor by which inverting R magnifies rounding errors."""
    root = np.sqrt(R.diagonal())
    return np.linalg.cond(R / np.outer(root, root)) if R.size else 1.0


def _success_faults(problem, result):
    if problem.flaw:
        yield f"accepted: there is no solution ({problem.flaw})"
        return
    if (pole := unstable_pole(problem.plant.equation, problem.natural_gain(result.gain))) is not None:
        yield f"unstable: a pole at {pole:+.1e}"
    if problem.reference and problem.method != "published":  # which keeps the paper's stopping test
        natural, user = problem.result_errors(result)
        if not max(natural, user) <= SLACK * GAIN_TOL:
            where = "inaccurate" if natural > SLACK * GAIN_TOL else "inaccurate in the user's units"
            yield f"{where}: {natural:.1e} in natural units, {user:.1e} in the user's, {result.gain_error:.1e} reported"
    if result.Z is not None:
        equation = problem.case.equation
        residual, floor = equation.residual(result.Z), MARGIN * rounding_floor(equation, result.Z) * _scaled_condition(equation.R)
        if not (result.residual <= 2 * residual + floor and residual <= 2 * result.residual + floor):
            yield f"wrong residual: {result.residual:.1e} reported, {residual:.1e} in the user's units"


def broken_promises(problem, result, must_solve=None):
    """Each fault starts with its kind and a colon. By default, only pnk must solve, and only what SciPy gets right."""
    if result.reason == "ERROR":
        return [f"error: {' '.join(result.message.split())[:600]}"]
    if not (np.isfinite(result.gain).all() and (result.Z is None or np.isfinite(result.Z).all())):
        return [f"not finite: {result.reason}"]
    if result.reason in SUCCESS:
        return list(_success_faults(problem, result))
    if problem.flaw:
        misnamed = problem.flaw == "axis" and problem.method == "pnk" and result.reason != "DIVERGED_BREAKDOWN"
        return [f"wrong cause: {result.reason} for an unweighted mode on the axis"] * misnamed
    if must_solve is None:
        must_solve = problem.method == "pnk" and problem.reference is not None and problem.scipy_is_right()
    if not must_solve:
        return []
    error = f"{problem.result_errors(result)[0]:.1e}" if problem.reference else "unknown"
    return [f"unsolved: {result.reason}, residual {result.residual:.1e}, dimension {result.dimension}, error {error}"]


def assert_kept(problems, folder, ranks=1, must_solve=lambda problem: problem.method != "radi"):
    """Solves the problems in one batch, and returns the results. must_solve may return None for broken_promises()'s default."""
    results = solve_batch([problem.case for problem in problems], folder, ranks)
    failures = [
        f"{problem}: {fault}"
        for problem, result in zip(problems, results, strict=True)
        for fault in broken_promises(problem, result, must_solve(problem))
    ]
    assert not failures, "\n".join(["", *failures])
    return results
