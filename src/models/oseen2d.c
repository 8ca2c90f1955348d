/* The Oseen equations w' + U(y) w_x = nu Laplace(w) - grad p, div w = 0 for the velocity w = (u, v), in the channel (0, 4) x (0, 1) with
   the wind U = 4 y (1 - y). w is zero at the inlet and on the walls, and the outlet is free. These are finite volumes on a staggered
   grid of 4 n0 x n0 square cells. Each cell has p at its centre, u on its right side, and v on its top unless that is the wall. A
   column of cells holds first its u, then its p, then its v. */
#include "models/model_type.h"

static const PetscReal VISCOSITY = 0.01, PORT_WEIGHT = 100;
enum { LENGTH = 4 };

typedef enum { U, P, V } Field;

typedef struct {
  Field    field;
  PetscInt i, j; /* the cell */
} Unknown;

static double Size(PetscInt n0)
{
  return LENGTH * (double)n0 * (3 * (double)n0 - 1);
}

static Unknown Locate(PetscInt n0, PetscInt row)
{
  const PetscInt place = row % (3 * n0 - 1);

  return (Unknown){(Field)(place / n0), row / (3 * n0 - 1), place % n0};
}

/* Values outside the grid are zero, and are left out. */
static void Add(PetscInt n0, Field field, PetscInt i, PetscInt j, PetscReal value, ModelRow *entries)
{
  if (i >= 0 && i < LENGTH * n0 && j >= 0 && j < (field == V ? n0 - 1 : n0)) ModelRowAdd(entries, i * (3 * n0 - 1) + field * n0 + j, value);
}

/* In cells: the volume of the last u ends at the outlet. */
static PetscReal Width(PetscInt n0, Unknown x)
{
  return x.field == U && x.i == LENGTH * n0 - 1 ? 0.5 : 1;
}

/* A boundary along which the component runs is half a cell away, so it pulls twice as hard. */
static void AddMomentum(PetscInt n0, Unknown x, ModelRow *entries)
{
  const PetscReal h = 1 / (PetscReal)n0, y = h * ((PetscReal)x.j + (x.field == U ? 0.5 : 1));
  const PetscReal wind = h * 2 * y * (1 - y), across = VISCOSITY * Width(n0, x); /* the wind is half the flux through a side */
  const int       walls  = x.field == U ? (x.j == 0) + (x.j == n0 - 1) : 0;
  const PetscReal inlet  = x.field == V && x.i == 0 ? VISCOSITY + wind : 0;
  const PetscReal outlet = x.i == LENGTH * n0 - 1 ? wind - VISCOSITY : 0;

  Add(n0, x.field, x.i, x.j, -2 * VISCOSITY - (2 + walls) * across - inlet - outlet, entries);
  Add(n0, x.field, x.i - 1, x.j, VISCOSITY + wind, entries);
  Add(n0, x.field, x.i + 1, x.j, VISCOSITY - wind, entries);
  Add(n0, x.field, x.i, x.j - 1, across, entries);
  Add(n0, x.field, x.i, x.j + 1, across, entries);
  Add(n0, P, x.i, x.j, h, entries);
  Add(n0, P, x.i + (x.field == U), x.j + (x.field == V), -h, entries);
}

static void Row(PetscInt n0, ModelPart part, PetscInt row, ModelRow *entries)
{
  const Unknown   x = Locate(n0, row);
  const PetscReal h = 1 / (PetscReal)n0;

  if (x.field != P && part == MODEL_E) ModelRowAdd(entries, row, h * h * Width(n0, x));
  if (x.field != P && part == MODEL_A) AddMomentum(n0, x, entries);
  if (x.field != P || part != MODEL_A) return;
  Add(n0, U, x.i, x.j, h, entries);
  Add(n0, U, x.i - 1, x.j, -h, entries);
  Add(n0, V, x.i, x.j, h, entries);
  Add(n0, V, x.i, x.j - 1, -h, entries);
}

/* B is a force across the channel in 1 < x < 2, and C the integral of v over 2 < x < 3. Several columns split a strip in y. */
static PetscScalar Port(const Model *model, ModelPart part, PetscInt row, PetscInt col)
{
  const PetscInt   n0   = model->n0;
  const Unknown    x    = Locate(n0, row);
  const PetscInt64 cols = part == MODEL_B ? model->inputs : model->outputs;

  if (x.field != V || x.i / n0 != (part == MODEL_B ? 1 : 2) || x.j * cols / (n0 - 1) != col) return 0;
  return PORT_WEIGHT / PetscSqr((PetscReal)n0);
}

const ModelType model_oseen2d = {.name = "oseen2d", .stencil_points = 7, .default_n0 = 30, .size = Size, .row = Row, .port = Port};
