/* The rational Krylov space of E^-1 A and E^-1 Ct. Its basis V, with m columns, satisfies

     A V = E V T + G H,   P^T E V = I,   P^T G = 0,   G^T G = I,

   with the test basis P of orthogonalize.h. Every step starts from G: it adds (s E - A)^-1 G for a finite pole s, and
   E^-1 G for an infinite one. The extended space is the one whose poles alternate between infinity and 0.

   All ranks have the small matrices, since they come from reductions; only rank 0 computes with them. */
#ifndef PARRIC_SPACE_H
#define PARRIC_SPACE_H

#include "dense/projected.h"
#include "space/orthogonalize.h"
#include "poles/poles.h"
#include "equation/equation.h"
#include "shifted/woodbury.h"

typedef struct {
  Equation *equation;
  Shifted  *shifted;
  ARESpace  kind;
  Feedback  feedback; /* if it has columns, A stands for that closed loop; the methods leave it empty */
  Basis     V, EV;    /* the latter only where it is the test basis */
  Dense     G;        /* tall */
  PetscInt  active;   /* the leading columns of G that the next step uses */
  Dense     T, H;
  Dense     b, c, f;     /* V^T B, and the coordinates of Ct and F in E V */
  Dense     gram, cross; /* (E V)^T E V, kept only for a definite E, and (E V)^T G */
  Dense     carry;       /* from the last new block W: G before it = E W t + G carry, for some t */
  Poles     poles;
  Dense     Y; /* on rank 0: the last solution, as a start for the next solve in this space */
} Space;

/* What a method knows that helps with the next step. */
typedef struct {
  PetscInt  room;        /* for more columns */
  PetscReal rtol;        /* of iterative solves */
  PetscReal steps_left;  /* an estimate */
  PetscReal target;      /* the relative residual to reach */
  PetscReal minor_share; /* directions of G with less than this share of the largest one's residual are left out */
  PetscBool wants_zero;  /* as in PoleRequest */
} Expansion;

/* space.c. *failure is ARE_ITERATING after a success. */
PetscErrorCode SpaceStart(Space *space, Dense images, Dense vectors, PetscInt room, AREConvergedReason *failure);
PetscErrorCode SpaceAttach(Space *space, PetscBool *fits);
PetscErrorCode SpaceStep(Space *space, Pole *pole, Expansion expansion, AREConvergedReason *failure);

PetscErrorCode SpaceAddVectors(Space *space, Dense vectors, PetscInt room);
PetscErrorCode SpaceExtendRemainder(Space *space, Dense L);
PetscErrorCode SpaceCoordinates(const Space *space, Dense image, Dense *x); /* image = E V x */
PetscErrorCode SpaceProject(const Space *space, Projected *projected);
PetscErrorCode SpaceReset(Space *space);

/* expand.c: one iteration of the space's kind */
PetscErrorCode SpaceExpand(Space *space, PetscBool just_started, Expansion expansion, Pole *pole, AREConvergedReason *failure);

PetscInt  SpaceUsualWidth(const Space *space);
PetscReal InexactSolveTolerance(PetscReal target, PetscReal residual);

/* confirm.c */
PetscErrorCode SpaceProbeRelation(const Space *space, Dense Y, PetscInt probes, PetscReal *defect);
PetscErrorCode SpaceProjectResidual(const Space *space, Dense Z, Dense *R);
PetscErrorCode SpaceConfirm(const Space *space, const Projected *projected, Dense L, Dense Z, Dense gain, PetscReal tol,
                            PetscReal *residual);

#endif
