#!/usr/bin/env python3
"""Stabilizes u_t = div grad u + u on an insulated square, with FEniCSx 0.5: mpirun -np 2 python3 runs/fenicsx_heat.py [CELLS]

The input heats the left quarter, and the output is the mean temperature. The matrices stay where FEniCSx has assembled them.
"""

import sys

import parric
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix, assemble_vector
from mpi4py import MPI
from petsc4py import PETSc

cells = int(sys.argv[1]) if len(sys.argv) > 1 else 100
square = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells)
space = fem.FunctionSpace(square, ("Lagrange", 1))
u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)

A, E = (assemble_matrix(fem.form(integrand * ufl.dx)) for integrand in (u * v - ufl.dot(ufl.grad(u), ufl.grad(v)), u * v))
b, c = (assemble_vector(fem.form(integrand * ufl.dx)) for integrand in (ufl.conditional(x[0] < 0.25, 4, 0) * v, v))
for matrix in (A, E):
    matrix.assemble()
for vector in (b, c):
    vector.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)

are = parric.ARE().create(A.comm)
are.setOperators(A, E)
are.setInputOutput(b, c)
are.setErrorIfNotConverged(True)
are.setFromOptions()

uniform, feedback = A.createVecRight(), PETSc.Vec().createSeq(1, comm=PETSc.COMM_SELF)
uniform.set(1)
for R in (1, 0.01):  # the second solve keeps the space and the factorizations of the first
    are.setWeights(R=R)
    are.solve()
    are.applyGain(uniform, feedback)
    PETSc.Sys.Print(f"R = {R}: residual {are.getResidual():.1e}, gain on a uniform temperature {feedback[0]:.6f}")
are.destroy()
