# Defines Parric::parric (the library, with its PETSc, SLEPc and MPI), Parric::petsc (only those) and Parric::program.
include("${CMAKE_CURRENT_LIST_DIR}/ParricTargets.cmake")
