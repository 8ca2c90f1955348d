"""Checks the caller's matrices, and brings them into the storage of PETSc. One that already has it is not copied."""

import numbers
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from . import _core

Array: TypeAlias = NDArray[np.float64]
MatrixLike: TypeAlias = ArrayLike | scipy.sparse.spmatrix | Any  # Any covers SciPy's sparse arrays, whose base class came in 1.11

_INDEX = np.dtype(f"i{_core.INDEX_BYTES}")


class Dense(NamedTuple):
    """A matrix by columns."""

    rows: int
    columns: int
    values: Array


class Sparse(NamedTuple):
    """A matrix by rows, with sorted and distinct column indices."""

    rows: int
    columns: int
    values: Array
    row_starts: NDArray[Any]
    column_indices: NDArray[Any]


def operator(name: str, value: MatrixLike, order: int | None = None) -> Sparse:
    """A square matrix such as A, of the given order if there is one."""
    matrix = _checked(name, value)
    if matrix.shape in ((), (1,)):
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"{name} must be a square matrix, but has the shape {matrix.shape}")
    if order is not None and matrix.shape[0] != order:
        raise ValueError(f"{name} must have the shape {(order, order)}, but has {matrix.shape}")
    return _sparse(name, matrix)


def tall(name: str, value: MatrixLike, n: int, *, transposed: bool = False, width: int | None = None) -> Dense | Sparse:
    """A matrix with n rows such as B, or the transpose of one with n columns such as C. A vector is its one column or row."""
    matrix = _checked(name, value)
    shape = matrix.shape
    if matrix.ndim < 2:
        matrix = matrix.reshape(-1, 1)
    elif transposed:
        matrix = matrix.T
    if matrix.ndim != 2 or matrix.shape[0] != n or width not in (None, matrix.shape[1]):
        wanted = (n, width or "any")[:: -1 if transposed else 1]
        hint = "; is it transposed?" if matrix.ndim == 2 and matrix.shape[1] == n != matrix.shape[0] else ""
        raise ValueError(f"{name} must have the shape ({wanted[0]}, {wanted[1]}), but has {shape}{hint}")
    return _stored(name, matrix)


def weight(name: str, value: MatrixLike, order: int) -> Dense | Sparse:
    """Q or R. A number is that multiple of the identity, and a vector is the diagonal."""
    matrix = _checked(name, value)
    if matrix.shape in ((), (1,), (1, 1), (order,)):
        diagonal = _dense(name, matrix.toarray() if scipy.sparse.issparse(matrix) else matrix).reshape(-1)
        steps = np.arange(order + 1, dtype=_INDEX)
        return Sparse(order, order, np.full(order, diagonal), steps, steps[:-1])
    if matrix.shape != (order, order):
        raise ValueError(f"{name} must be a number or have the shape {(order, order)}, but has {matrix.shape}")
    return _stored(name, matrix)


def _checked(name: str, value: MatrixLike) -> Any:
    """A NumPy array or a SciPy sparse matrix of real numbers."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    if type(value).__module__.startswith("petsc4py"):
        raise TypeError(f"{name} is a petsc4py object; those go to parric.ARE")
    try:
        matrix: Any = value if scipy.sparse.issparse(value) else np.asarray(value)
        if matrix.dtype == object and all(isinstance(entry, numbers.Real) for entry in matrix.flat):
            matrix = matrix.astype(float)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} is not a matrix: {error}") from None
    if matrix.dtype.kind == "c":
        raise TypeError(f"{name} is complex; Parric solves real equations")
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be an array or a sparse matrix of real numbers, not a {type(value).__name__} of {matrix.dtype}")
    if max(matrix.shape, default=0) > np.iinfo(_INDEX).max:
        raise ValueError(f"{name} has the shape {matrix.shape}, which needs a PETSc with 64-bit indices")
    return _validated(name, matrix) if scipy.sparse.issparse(matrix) else matrix


def _validated(name: str, matrix: Any) -> Any:
    """Neither SciPy's conversions nor PETSc check indices. The check may rebind attributes, so it gets an object of its own."""
    try:
        if matrix.format in ("csr", "csc", "bsr"):
            matrix = type(matrix)((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape, copy=False)
            matrix.check_format(full_check=True)
        elif matrix.format == "coo" and matrix.ndim == 2:
            matrix = type(matrix)((matrix.data, (matrix.row, matrix.col)), shape=matrix.shape, copy=False)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None
    return matrix


def _stored(name: str, matrix: Any) -> Dense | Sparse:
    if scipy.sparse.issparse(matrix):
        return _sparse(name, matrix)
    if matrix.size > np.iinfo(_INDEX).max:
        raise ValueError(f"{name} has {matrix.size} entries, which needs a PETSc with 64-bit indices")
    return Dense(matrix.shape[0], matrix.shape[1], _dense(name, matrix).reshape(-1, order="F"))


def _dense(name: str, values: Any, writeable: bool = False) -> Array:
    with np.errstate(over="ignore"):
        converted: Array = np.require(values, np.float64, ["F", "A", "W"] if writeable else ["F", "A"])
    if converted.size and not (np.isfinite(converted.min()) and np.isfinite(converted.max())):
        raise ValueError(f"{name} has an entry that is NaN or infinite")
    return converted


def _sparse(name: str, matrix: Any) -> Sparse:
    csr = _rows_of_array(matrix) if isinstance(matrix, np.ndarray) else _canonical_rows(matrix)
    if csr.nnz > np.iinfo(_INDEX).max:
        raise ValueError(f"{name} has {csr.nnz} entries, which needs a PETSc with 64-bit indices")
    # Assembling may write these arrays again, with the same values, so PETSc must not be given read-only memory.
    starts, indices = (np.require(array, _INDEX, ["C", "A", "W"]) for array in (csr.indptr, csr.indices))
    return Sparse(csr.shape[0], csr.shape[1], _dense(name, csr.data, writeable=True), starts, indices)


def _rows_of_array(array: NDArray[Any]) -> Any:
    """SciPy's own conversion refuses half precision and the other byte order."""
    rows, columns = array.nonzero()
    starts = np.searchsorted(rows, np.arange(len(array) + 1))
    with np.errstate(over="ignore"):
        return scipy.sparse.csr_matrix((array[rows, columns].astype(float, copy=False), columns, starts), shape=array.shape)


def _canonical_rows(matrix: Any) -> Any:
    """Repeated entries are summed in double precision, and never in the caller's memory."""
    if matrix.format == "coo":
        matrix = scipy.sparse.coo_matrix((matrix.data.astype(float, copy=False), (matrix.row, matrix.col)), shape=matrix.shape)
    csr = matrix.tocsr()
    if not csr.has_canonical_format:
        csr = scipy.sparse.csr_matrix((csr.data, csr.indices, csr.indptr), shape=csr.shape, dtype=float, copy=csr is matrix)
        csr.sum_duplicates()
    return csr
