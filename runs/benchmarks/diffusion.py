"""Discretizes u_t = div(k grad u) - w . grad u + r u on a box, with u = 0 on its boundary, and places inputs and outputs."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import factorial

import numpy as np
import scipy.sparse
import scipy.spatial
from numpy.polynomial import Polynomial

from support.riccati import Array, Matrix

# A coefficient is a function of the coordinates x, y and perhaps z, given as arrays. A wind returns one value for each axis.
Scalar = Callable[..., Matrix]
Wind = Callable[..., Sequence[Matrix]]

PORT_WEIGHT = 10  # on both B and C, which makes the feedback about as strong as the diffusion
PATCH_VOLUME = 0.03  # the share of the box that an actuator or a distributed sensor covers


@dataclass(frozen=True)
class Discretization:
    """E u' = A u. Column i of points is where unknown i lies. Finite differences have no E, and cells of equal volume."""

    A: Matrix
    E: Matrix
    points: Array
    cell_volume: float = 1.0

    @property
    def mass(self) -> Matrix:
        return scipy.sparse.identity(self.A.shape[0]) if self.E is None else self.E

    def with_reaction(self, rate: float) -> "Discretization":
        return replace(self, A=self.A + rate * self.mass)

    def actuators(self, count: int, seed: int = 1) -> Array:
        """A B whose columns are sources on balls at random places, each of norm PORT_WEIGHT in L2."""
        distances = self._distances(count, seed)
        radii = np.quantile(distances, PATCH_VOLUME, axis=0)
        patches = (distances <= radii).astype(float)
        loads = self.mass @ patches
        return np.asarray(PORT_WEIGHT * loads / np.sqrt(self.cell_volume * np.sum(patches * loads, axis=0)))

    def distributed_sensors(self, count: int) -> Array:
        """A C whose rows are integrals over such balls."""
        return self.cell_volume * self.actuators(count, seed=2).T

    def point_sensors(self, count: int) -> Array:
        """A C whose rows pick the unknowns nearest to random places."""
        C = np.zeros((count, self.A.shape[0]))
        C[np.arange(count), self._distances(count, 3).argmin(axis=0)] = PORT_WEIGHT
        return C

    def _distances(self, count: int, seed: int) -> Array:
        """From each unknown to each of so many random places, with the box stretched to a cube."""
        places = np.random.default_rng(seed).uniform(0.1, 0.9, (count, len(self.points)))
        return np.asarray(scipy.spatial.distance.cdist(self.points.T / self.points.max(axis=1), places))


def graded(cells: int, ratio: float = 1.0, length: float = 1.0) -> Array:
    """The cell boundaries along one axis. The cells in the middle are about `ratio` times as wide as those at the ends."""
    widths = ratio ** -abs(np.linspace(-1, 1, cells))
    return np.asarray(length * np.concatenate([[0], np.cumsum(widths)]) / widths.sum())


def _grid(axes: Sequence[Matrix]) -> Matrix:
    """All combinations of the axes' values, as columns. The first axis runs fastest."""
    return np.array([values.ravel(order="F") for values in np.meshgrid(*axes, indexing="ij")])


def _kron(factors: Sequence[Matrix], product: Callable[[Matrix, Matrix], Matrix] = np.kron) -> Matrix:
    """The operator on _grid() that applies one factor along each axis."""
    return reduce(product, factors[::-1])


def differences(points: int, conductivities: Sequence[float], wind: Wind | None = None, upwind: bool = False) -> Discretization:
    """On the unit square or cube, with a conductivity for each axis. The wind gets central differences, or upwind ones."""
    h, axes = 1 / (points + 1), range(len(conductivities))
    grid = _grid([h * np.arange(1, points + 1) for _ in axes])

    def along(axis: int, stencil: list[float]) -> Matrix:
        line = scipy.sparse.diags(stencil, [-1, 0, 1], (points, points))
        return _kron([line if other == axis else scipy.sparse.identity(points) for other in axes], scipy.sparse.kron)

    terms = []
    for axis, speed in zip(axes, wind(*grid) if wind else np.zeros(len(axes)), strict=True):
        speeds = np.broadcast_to(speed, grid.shape[1])
        terms.append(scipy.sparse.diags(conductivities[axis] + upwind * abs(speeds) * h / 2) @ along(axis, [1, -2, 1]) / h**2)
        terms.append(scipy.sparse.diags(speeds) @ along(axis, [1, 0, -1]) / (2 * h))
    return Discretization(sum(terms), None, grid, h ** len(axes))


def _assemble(nodes: Matrix, stiffness: Array, convection: Array | None, mass: Array, points: Array) -> Discretization:
    """Adds up the element matrices, and drops the boundary's unknowns. Row e of nodes lists the unknowns of element e."""
    rows, cols = np.repeat(nodes, nodes.shape[1], axis=1).ravel(), np.tile(nodes, nodes.shape[1]).ravel()
    inside = np.flatnonzero(np.all((points > 0) & (points < points.max(axis=1, keepdims=True)), axis=0))

    def total(elements: Array) -> Matrix:
        return scipy.sparse.csr_matrix((elements.ravel(), (rows, cols)))[inside][:, inside]

    K, M = total(stiffness), total(mass)
    A = -(K + K.T) / 2  # rounding must not hide the symmetry
    return Discretization(A if convection is None else A - total(convection), (M + M.T) / 2, points[:, inside])


def _line_element(degree: int) -> tuple[Array, Array, Array]:
    """The mass, convection and stiffness matrices of the Lagrange element on (0, 1)."""
    shapes = [Polynomial(row) for row in np.linalg.inv(np.vander(np.linspace(0, 1, degree + 1), increasing=True)).T]

    def integrals(left: int, right: int) -> Array:
        return np.array([[(v.deriv(left) * u.deriv(right)).integ()(1) for u in shapes] for v in shapes])

    return integrals(0, 0), integrals(0, 1), integrals(1, 1)


def tensor_elements(edges: Sequence[Array], degree: int, conductivity: Scalar | None = None, wind: Wind | None = None) -> Discretization:
    """Lagrange elements on rectangles or bricks, with the cell boundaries of each axis. The coefficients are constant in a cell."""
    mass, convection, stiffness = _line_element(degree)
    widths, centres = _grid([np.diff(axis) for axis in edges]), _grid([(axis[1:] + axis[:-1]) / 2 for axis in edges])
    volumes, axes = widths.prod(axis=0), range(len(edges))

    def summed(line: Array, factors: Array) -> Array:
        """The element matrices of the sum over the axes of a factor times the operator `line` along that axis."""
        local = [_kron([line if other == axis else mass for other in axes]) for axis in axes]
        return np.tensordot((factors * volumes).T, local, 1)

    lines = [np.interp(np.arange(degree * (len(axis) - 1) + 1) / degree, np.arange(len(axis)), axis) for axis in edges]
    strides = np.cumprod([1, *(len(line) for line in lines[:-1])])
    corners = strides @ _grid([np.arange(0, len(line) - 1, degree) for line in lines])
    return _assemble(
        corners[:, None] + strides @ _grid([np.arange(degree + 1) for _ in axes]),
        summed(stiffness, (conductivity(*centres) if conductivity else 1) / widths**2),
        summed(convection, np.array([speed / width for speed, width in zip(wind(*centres), widths, strict=True)])) if wind else None,
        np.multiply.outer(volumes, _kron([mass for _ in axes])),
        _grid(lines),
    )


def simplex_elements(edges: Sequence[Array], conductivity: Scalar | None = None, wind: Wind | None = None) -> Discretization:
    """Linear elements on triangles or tetrahedra. The grid's inner points are moved at random, and numbered at random."""
    dimension, rng = len(edges), np.random.default_rng(0)
    indices = _grid([np.arange(len(axis)) for axis in edges])
    last = indices.max(axis=1, keepdims=True)
    moved = indices + rng.uniform(-0.15, 0.15, indices.shape) * ((indices > 0) & (indices < last))
    points = np.array([np.interp(row, np.arange(len(axis)), axis) for row, axis in zip(moved, edges, strict=True)])

    # Kuhn's subdivision: each order of the axes is a path across the cell, whose stops are the corners of one simplex.
    strides, corners = np.cumprod([1, *(len(axis) for axis in edges[:-1])]), np.flatnonzero(np.all(indices < last, axis=0))
    nodes = np.vstack([corners[:, None] + np.cumsum([0, *path]) for path in itertools.permutations(strides)])
    vertices = np.concatenate([np.ones((*nodes.shape, 1)), points.T[nodes]], axis=2)
    gradients, centres = np.linalg.inv(vertices)[:, 1:], points[:, nodes].mean(axis=2)
    volumes = abs(np.linalg.det(vertices)) / factorial(dimension)

    stiffness = np.einsum("e,eai,eaj->eij", volumes * (conductivity(*centres) if conductivity else 1), gradients, gradients)
    convection = None
    if wind:
        speeds = np.array([speed * volumes / (dimension + 1) for speed in wind(*centres)])
        convection = np.einsum("i,ae,eaj->eij", np.ones(dimension + 1), speeds, gradients)
    mass = np.multiply.outer(volumes, (1 + np.eye(dimension + 1)) / ((dimension + 1) * (dimension + 2)))
    numbers = rng.permutation(points.shape[1])
    return _assemble(numbers[nodes], stiffness, convection, mass, points[:, np.argsort(numbers)])
