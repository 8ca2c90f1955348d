"""Starts MPI and PETSc at the first solve, without a trace in the process, and lets one thread at a time into PETSc."""

import ctypes
import functools
import itertools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import _core

_lock = threading.RLock()

# Launchers set one of these.
_LAUNCHER_VARIABLES = (b"OMPI_COMM_WORLD_SIZE", b"PMIX_RANK", b"PMI_RANK")

# Open MPI in a process without a launcher needs no daemon, network, display or session folder. Each costs time, and can fail,
# which Open MPI answers with an abort.
_LONE_PROCESS = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_orte_create_session_dirs": "0",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    "HWLOC_COMPONENTS": "-gl,-opencl",
}

# A wheel that bundles its libraries has Open MPI's plugins here.
_BUNDLED_MPI = Path(__file__).with_name("openmpi")


@contextmanager
def petsc() -> Iterator[None]:
    """The right to call PETSc, which is started if need be."""
    with _lock:
        _start_once()
        _core.start()  # fails if PETSc has been finalized since
        yield


def check_same_petsc(extension: str) -> None:
    """Raises Error unless the extension module at this path, that of petsc4py, is linked to Parric's PETSc."""
    theirs, ours = _linked_address(extension, "PetscInitialize"), _core.BOUND_SYMBOLS["PetscInitialize"]
    if theirs != ours:
        raise _core.Error(
            f"petsc4py was built on another PETSc than Parric: it uses {_library_at(theirs)}, and Parric {_library_at(ours)}. "
            "Install Parric from source, with PETSC_DIR and PETSC_ARCH as in petsc4py.get_config()."
        )


@functools.cache
def _start_once() -> None:
    _check_binding()
    before = _c_environment()
    if any(name in before for name in _LAUNCHER_VARIABLES) and not _BUNDLED_MPI.exists():
        _core.start()
        return
    try:
        _prepare_lone_process(before)
        _core.start()
    finally:  # what MPI_Init() adds would mislead an mpirun that this process starts
        for name in _c_environment().keys() - before.keys():
            os.unsetenv(name)
        for name, value in before.items() - _c_environment().items():
            os.putenv(name, value)


def _prepare_lone_process(environment: dict[bytes, bytes]) -> None:
    """A user's settings of the system's MPI count. The bundled one has only the plugins for a lone process, so it sees none."""
    settings = {name: value for name, value in _LONE_PROCESS.items() if os.fsencode(name) not in environment}
    if _BUNDLED_MPI.exists():
        for variable in environment:
            if variable.startswith((b"OMPI_", b"OPAL_", b"ORTE_", b"PMIX_", b"PMI_", b"SLURM_")):
                os.unsetenv(variable)
        plugins = str(_BUNDLED_MPI)
        settings = _LONE_PROCESS | {"OPAL_PREFIX": plugins, "OMPI_MCA_mca_base_component_path": plugins, "HWLOC_PLUGINS_PATH": ""}
        settings["OMPI_MCA_mca_base_param_files"] = "none"
    for name, value in settings.items():
        os.putenv(name, value)


def _check_binding() -> None:
    """A PETSc or MPI that was loaded globally before Parric takes the place of Parric's own, and need not fit it."""
    for symbol, bound in _core.BOUND_SYMBOLS.items():
        linked = _linked_address(_core.__file__, symbol)
        if linked and linked != bound:
            raise _core.Error(
                f"Parric was built on {_library_at(linked)}, but this process had already loaded {_library_at(bound)}. "
                "Install Parric from source on that library, or import parric first."
            )


def _c_environment() -> dict[bytes, bytes]:
    """The environment as C code sees it; os.environ misses what C code has set."""
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    texts = itertools.takewhile(bool, (entries[i] for i in itertools.count())) if entries else ()
    return {name: value for name, _, value in (text.partition(b"=") for text in texts)}


def _linked_address(path: str, symbol: str) -> int | None:
    """The address of a function among the libraries that a loaded module is linked to."""
    return ctypes.cast(getattr(ctypes.CDLL(path), symbol, None) or ctypes.c_void_p(), ctypes.c_void_p).value


def _library_at(address: int | None) -> str:
    info = (ctypes.c_char_p * 4)()  # a Dl_info, which starts with the path
    ctypes.CDLL(None).dladdr(ctypes.c_void_p(address), info)
    path = info[0]
    return os.path.realpath(os.fsdecode(path)) if path else "an unknown library"
