"""What the Python tests share: running programs, finding the optional models, and checking answers."""

from .process import BUILD_DIR, SOURCE_DIR, petsc_has, run_mpi, run_parric
from .riccati import Equation, dense, read_system, write_system
from .shared import shared_path

__all__ = [
    "BUILD_DIR",
    "SOURCE_DIR",
    "Equation",
    "dense",
    "petsc_has",
    "read_system",
    "run_mpi",
    "run_parric",
    "shared_path",
    "write_system",
]
