/* Balanced truncation by the square-root method. Let X = Zx Zx^T solve the control equation, and Y = Zy Zy^T the filter equation;
   without their quadratic terms these are the Gramians of observability and of controllability. With the SVD

     Zx^T E Zy = U Sigma V^T,   the bases   left = Zx U Sigma^-1/2   and   right = Zy V Sigma^-1/2

   have left^T E right = I, and turn both solutions into Sigma. The model of order r is the projection on their first r columns.

   Tall matrices are in the user's units here. */
#ifndef PARRIC_REDUCTION_H
#define PARRIC_REDUCTION_H

#include "equation/equation.h"
#include "shifted/shifted.h"

/* x' = A x + B u, y = C x + D u */
typedef struct {
  Dense A, B, C, D;
} StateSpace;

/* The full system, with its algebraic unknowns eliminated. */
typedef struct {
  const Equation *equation; /* in the filter form, whose pencil is the user's in balanced units */
  Dense           B, Ct;    /* tall */
  Dense           D;
} Plant;

/* The solution Z Z^T of one of the two equations. Beside the terms with A, its residual is plus plus^T - minus minus^T. */
typedef struct {
  Mat       Z;
  Dense     plus, minus; /* tall */
  Dense     gain;        /* tall: K^T or L; no columns for a Gramian */
  Dense     weight_root; /* of R, with the feedthrough */
  PetscReal residual;
} Solution;

typedef enum { CONTROL, FILTER, SOLUTIONS } SolutionIndex;

/* All ranks have the first group of members, and rank 0 the second. */
typedef struct {
  PetscBool lqg;
  Dense     values;   /* the diagonal of Sigma */
  PetscReal accuracy; /* an estimate of the sum of their errors, from above */

  Dense      errors;           /* that estimate for each value; one more entry stands for all values that are missing */
  PetscReal  hankel_accuracy;  /* the sum of the errors that they cause in the Hankel singular values */
  Dense      mix[SOLUTIONS];   /* U Sigma^-1/2 and V Sigma^-1/2 */
  StateSpace system;           /* the balanced realization of all values that are above rounding */
  Dense      gains[SOLUTIONS]; /* its K^T and L */
  PetscReal  slowest_rate;     /* of decay, in the system or in the closed loops of its two gains */
} Balancing;

/* plant.c */
PetscErrorCode PlantEliminate(const Equation *equation, Mat B, Mat Ct, Plant *plant);
PetscErrorCode PlantApply(const Plant *plant, const Operator *op, Dense X, Dense *Y);
PetscErrorCode PlantRelease(Plant *plant);
PetscErrorCode SolutionCreate(const Equation *equation, Mat Z, Dense gain, PetscReal residual, Solution *solution);
PetscErrorCode SolutionFree(Solution *solution);

/* balancing.c */
PetscErrorCode BalancingCreate(const Plant *plant, const Solution solutions[SOLUTIONS], Balancing *balancing, PetscBool *ok);
PetscErrorCode BalancingCreateBasis(const Layout *layout, const Balancing *balancing, const Solution solutions[SOLUTIONS],
                                    SolutionIndex index, PetscInt order, Mat *basis);
PetscErrorCode BalancingFree(Balancing *balancing);

/* accuracy.c, on rank 0. Row i of each member belongs to value i, and to the singular vector u of the solution's side. */
typedef struct {
  Dense with_A, with_E; /* u^T Z^T A Z' and u^T Z^T E Z', where Z' is the other factor */
  Dense plus, minus;    /* u^T Z^T plus' and u^T Z^T minus' */
  Dense rest;           /* the part of Z^T [plus' minus'] that no singular vector reaches */
} ProjectedResidualTerms;

PetscErrorCode BalancingEstimateErrors(Balancing *balancing, const ProjectedResidualTerms terms[SOLUTIONS], PetscReal residual,
                                       PetscReal rounding);

/* truncation.c, on rank 0 */
StateSpace     BalancingTruncate(const Balancing *balancing, PetscInt order); /* a view */
PetscReal      BalancingHankelValue(const Balancing *balancing, PetscReal value);
PetscReal      BalancingErrorBound(const Balancing *balancing, PetscInt order);
PetscErrorCode BalancingCreateController(const Balancing *balancing, PetscInt order, StateSpace *controller);
PetscErrorCode ControllerCloseFeedthrough(StateSpace controller, Dense D, Dense *block);
PetscErrorCode StateSpaceFree(StateSpace *system);

/* order.c, on rank 0 */
typedef enum {
  ORDER_AS_ASKED,
  ORDER_RAISED,  /* past values that are equal, as far as their accuracy tells */
  ORDER_LOWERED, /* to the highest that the accuracy supports */
} OrderChange;

PetscErrorCode OrderChoose(const Balancing *balancing, PetscInt asked, PetscReal tol, PetscInt *order, OrderChange *change);
PetscErrorCode OrderNextStabilizing(const Balancing *balancing, PetscInt lowest, PetscInt *order);

/* loop.c: the plant and a controller side by side, with the closed loop A - K B^T */
typedef struct {
  Mat A, E, K, B;
} Loop;

PetscErrorCode LoopCreate(const Plant *plant, Mat A, Mat E, StateSpace controller, Loop *loop);
PetscErrorCode LoopFree(Loop *loop);

/* response.c. *ok is false if the solver for s E - A takes no complex s or fails, or the time is up. */
PetscErrorCode ResponseSample(const Plant *plant, Shifted *shifted, const Solution *control, const Balancing *balancing, PetscInt order,
                              PetscInt count, AREReductionSample samples[], PetscBool *ok);

#endif
