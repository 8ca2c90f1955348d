"""Models of many kinds. Tune a heuristic on TUNING alone, and judge it on JUDGING.

Each is a function of its resolution, the points or cells along an axis, so that the tests can build it at a toy size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from support.riccati import Array, Matrix

from .diffusion import Discretization, differences, graded, simplex_elements, tensor_elements

System = dict[str, Matrix]


@dataclass(frozen=True)
class Model:
    build: Callable[[int], System]
    resolution: int
    kind: str


def sparse(matrix: Matrix) -> Matrix:
    """Kronecker products can store zeros, which would cost the solvers fill."""
    result = scipy.sparse.csc_matrix(matrix, dtype=float)
    result.eliminate_zeros()
    return result


def _system(plant: Discretization, B: Array | None, C: Array) -> System:
    matrices = {"A": sparse(plant.A), "E": None if plant.E is None else sparse(plant.E), "B": B, "C": C}
    return {name: matrix for name, matrix in matrices.items() if matrix is not None}


def _distributed(plant: Discretization, p: int, q: int) -> System:
    return _system(plant, plant.actuators(p) if p else None, plant.distributed_sensors(q))


def _pointwise(plant: Discretization, p: int, q: int) -> System:
    return _system(plant, plant.actuators(p), plant.point_sensors(q))


def _checkered(*coordinates: Array) -> Matrix:
    return np.where(sum(np.floor(4 * x) for x in coordinates) % 2, 1e3, 1.0)


def _inclusion(*coordinates: Array) -> Matrix:
    return np.where(sum((x - 0.45) ** 2 for x in coordinates) < 0.3**2, 1e4, 1.0)


def _layered(*coordinates: Array) -> Matrix:
    return 10.0 ** (np.floor(5 * coordinates[0]) % 3 - 1)


def _vortex(speed: float) -> Callable[..., list[Matrix]]:
    """Turns about the middle of the square, and runs along the walls."""
    return lambda x, y: [4 * speed * x * (1 - x) * (2 * y - 1), -4 * speed * y * (1 - y) * (2 * x - 1)]


def cube(points: int) -> System:
    plant = differences(points, (1, 1, 1), lambda x, y, z: (10 * x, 1000 * y, 10))
    B = np.random.default_rng(3).standard_normal((points**3, 10))
    return _system(plant, B, B.T)


def with_point_sensors(system: System, count: int = 60) -> System:
    n = system["A"].shape[0]
    picked = np.random.default_rng(3).choice(n, count, replace=False)
    return system | {"C": (picked[:, None] == np.arange(n)).astype(float)}


def heat2d(points: int) -> System:
    """That of parric -model heat2d: a source on 0.1 < x <= 0.3, and the integral over 0.7 < x <= 0.9."""
    h = 1 / (points + 1)
    M, K = (scipy.sparse.diags(stencil, [-1, 0, 1], (points, points)) for stencil in ([h / 6, 4 * h / 6, h / 6], [-1 / h, 2 / h, -1 / h]))
    tenths = np.tile(10 * np.arange(1, points + 1), points) / (points + 1)
    B, C = (100 * h**2 * ((tenths > left) & (tenths <= left + 2)) for left in (1, 7))
    A = -scipy.sparse.kron(K, M) - scipy.sparse.kron(M, K)
    return {"A": sparse(A), "E": sparse(scipy.sparse.kron(M, M)), "B": B[:, None], "C": C[None, :]}


def checkerboard(cells: int) -> System:
    return _distributed(tensor_elements(2 * [graded(cells, 10)], 1, _checkered), 4, 6)


def reactor(points: int) -> System:
    return _distributed(differences(points, (1, 1)).with_reaction(60), 4, 3)


def vortex(points: int) -> System:
    return _distributed(differences(points, (1, 1), _vortex(500), upwind=True), 2, 2)


def casting(cells: int) -> System:
    return _pointwise(tensor_elements(3 * [graded(cells, 3)], 2, _inclusion), 3, 5)


def aquifer(cells: int) -> System:
    return _pointwise(simplex_elements(2 * [graded(cells, 5)], _layered, lambda x, y: (5, 2)), 5, 18)


def fibres(points: int) -> System:
    return _pointwise(differences(points, (1, 1e-3)), 1, 1)


def room(points: int) -> System:
    return _pointwise(differences(points, (1, 1, 1)), 8, 25)


def laminate(cells: int) -> System:
    return _pointwise(tensor_elements(2 * [graded(cells, 20)], 2, _layered), 3, 10)


def channel(cells: int) -> System:
    plant = tensor_elements([graded(4 * cells, length=4), graded(cells, 4)], 1, wind=lambda x, y: (800 * y * (1 - y), 0))
    return _distributed(plant, 3, 4)


def furnace(cells: int) -> System:
    return _distributed(tensor_elements(3 * [graded(cells, 2)], 1, wind=lambda x, y, z: (4, 0, 2)).with_reaction(72), 5, 5)


def catalyst(cells: int) -> System:
    return _pointwise(simplex_elements(2 * [graded(cells, 3)]).with_reaction(30), 2, 2)


def camera(points: int) -> System:
    return _distributed(differences(points, (1, 1)), 10, 100)


def composite(cells: int) -> System:
    return _distributed(simplex_elements(3 * [graded(cells, 4)], _checkered), 2, 3)


def draught(points: int) -> System:
    return _distributed(differences(points, (1, 1, 0.3), lambda x, y, z: (20 * z, 5, 0)), 1, 1)


def mixer(cells: int) -> System:
    return _pointwise(tensor_elements(2 * [graded(cells, 3)], 2, wind=_vortex(150)).with_reaction(28), 2, 3)


def slab(cells: int) -> System:
    return _distributed(tensor_elements([graded(cells), graded(cells), graded(6, length=0.3)], 1, _layered), 0, 8)


# The tuning half also has the case `sensors`, which needs a file.
TUNING = {
    "cube": Model(cube, 42, "3D differences, strong convection, random ports"),
    "heat2d": Model(heat2d, 316, "2D bilinear elements, distributed sensor"),
    "checkerboard": Model(checkerboard, 180, "2D bilinear elements, graded, jumps, distributed sensors"),
    "reactor": Model(reactor, 260, "2D differences, unstable, distributed sensors"),
    "vortex": Model(vortex, 170, "2D upwind differences, strong convection, distributed sensors"),
    "casting": Model(casting, 13, "3D quadratic elements, graded, jumps, point sensors"),
    "aquifer": Model(aquifer, 80, "2D triangles, graded, jumps, mild convection, point sensors"),
    "fibres": Model(fibres, 350, "2D differences, anisotropic, point sensor"),
    "room": Model(room, 26, "3D differences, point sensors"),
}
JUDGING = {
    "laminate": Model(laminate, 70, "2D quadratic elements, graded, jumps, point sensors"),
    "channel": Model(channel, 90, "2D bilinear elements, graded, strong convection, distributed sensors"),
    "furnace": Model(furnace, 26, "3D trilinear elements, graded, mild convection, unstable, distributed sensors"),
    "catalyst": Model(catalyst, 260, "2D triangles, graded, unstable, point sensors"),
    "camera": Model(camera, 56, "2D differences, distributed sensors"),
    "composite": Model(composite, 28, "3D tetrahedra, graded, jumps, distributed sensors"),
    "draught": Model(draught, 36, "3D differences, mild convection, distributed sensor"),
    "mixer": Model(mixer, 80, "2D quadratic elements, graded, strong convection, unstable, point sensors"),
    "slab": Model(slab, 64, "thin 3D trilinear elements, jumps, Gramian of distributed sensors"),
}
MODELS = TUNING | JUDGING
