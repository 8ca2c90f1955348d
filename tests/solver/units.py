"""The same system in other units, and in the other forms of the equation."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

DECADES = 8  # a unit is up to so many orders larger or smaller than the natural one


def _scaled(matrix, rows, cols):
    """diag(rows) matrix diag(cols), which is exactly symmetric if the matrix is and rows is cols."""
    if matrix is None:
        return None
    if not scipy.sparse.issparse(matrix):
        return matrix * np.outer(rows, cols)
    entries = matrix.tocoo()
    return scipy.sparse.csr_matrix((entries.data * (rows[entries.row] * cols[entries.col]), (entries.row, entries.col)), matrix.shape)


@dataclass(frozen=True)
class Units:
    """In the control form, x = diag(states) x_user, u = diag(inputs) u_user and y = diag(outputs) y_user. Row i of
    E x' = A x + B u is multiplied by equations[i]; without equations, it is divided by states[i], so that E = I stays."""

    states: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    equations: np.ndarray | None = None
    name: str = "given"

    @classmethod
    def natural(cls, plant):
        (n, p), q = plant.equation.B.shape, len(plant.equation.C)
        return cls(np.ones(n), np.ones(p), np.ones(q), name="natural")

    @property
    def rows(self):
        return 1 / self.states if self.equations is None else self.equations

    def apply(self, plant):
        """The Case in the user's units, for one in the control form and in natural units."""
        states, inputs, rows = self.states, self.inputs, self.rows
        weighted = states if plant.C is None else self.outputs
        E = plant.equation.E if plant.E is None and self.equations is not None else plant.E
        Q = np.eye(len(weighted)) if plant.Q is None and np.any(weighted != 1) else plant.Q
        R = np.eye(len(inputs)) if plant.R is None and np.any(inputs != 1) else plant.R
        return replace(
            plant,
            A=_scaled(plant.A, rows, states),
            E=_scaled(E, rows, states),
            B=_scaled(plant.B, rows, inputs),
            C=_scaled(plant.C, 1 / weighted, states),
            Q=_scaled(Q, weighted, weighted),
            R=_scaled(R, inputs, inputs),
            S=_scaled(plant.S, states, inputs),
            X0=None if plant.X0 is None else plant.X0 / rows[:, None],
            K0=_scaled(plant.K0, 1 / inputs, states),
        )

    def natural_gain(self, gain):
        return _scaled(gain, self.inputs, 1 / self.states)

    def natural_solution(self, X):
        return _scaled(X, self.rows, self.rows)


def in_form(case, form):
    """The Case of that form which has the same equation as one in the control form."""
    if form == "control":
        return case
    A, E, B, C, K0 = (None if matrix is None else matrix.T for matrix in (case.A, case.E, case.B, case.C, case.K0))
    return replace(case, A=A, E=E, form=form, **({"B": C, "C": B, "K0": K0} if form == "filter" else {}))


def _random_scale(rng, n, pattern):
    decades = DECADES if rng.random() < 0.6 else rng.uniform(1, DECADES)
    if pattern == "blocks":
        exponents = rng.uniform(-1, 1, 4)[np.searchsorted(np.sort(rng.integers(0, n + 1, rng.integers(1, 4))), np.arange(n), "right")]
    elif pattern == "ramp":
        exponents = np.linspace(-1, 1, n) * rng.choice([-1, 1])
    else:
        exponents = {"each": rng.uniform(-1, 1, n), "common": np.full(n, rng.uniform(-1, 1)), "natural": np.zeros(n)}[pattern]
    return 10 ** (decades * exponents)


def random_units(rng, plant):
    (n, p), q = plant.equation.B.shape, len(plant.equation.C)
    patterns = ("each", "each", "blocks", "ramp", "common", "natural")
    of_states, of_ports = rng.choice(patterns), rng.choice(["each", "natural"])
    of_equations = "inverse" if plant.E is None and rng.random() < 0.75 else rng.choice([*patterns, "inverse", "same", "same"])
    states = _random_scale(rng, n, of_states)
    equations = None if of_equations == "inverse" else states if of_equations == "same" else _random_scale(rng, n, of_equations)
    name = f"states {of_states}, equations {of_equations}, ports {of_ports}"
    return Units(states, _random_scale(rng, p, of_ports), _random_scale(rng, q, of_ports), equations, name)
