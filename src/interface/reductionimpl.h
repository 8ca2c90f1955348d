/* The AREReduction object. */
#ifndef PARRIC_INTERFACE_REDUCTIONIMPL_H
#define PARRIC_INTERFACE_REDUCTIONIMPL_H

#include "interface/areimpl.h"
#include "reduction/reduction.h"

/* A, B, C and D */
enum { SYSTEM_MATRICES = 4 };

struct _p_AREReduction {
  PETSCHEADER(int);

  /* settings */
  ARE              are; /* holds the system and the weights of the cost */
  AREReductionType type;
  PetscInt         asked_order, asked_samples;
  PetscReal        tol;
  Mat              Qn, Rn;

  /* results */
  Solution            solutions[SOLUTIONS];
  Balancing           balancing;
  PetscInt            order; /* negative if there is no model */
  PetscReal           error_bound;
  PetscBool           bound_holds;
  Mat                 model[SYSTEM_MATRICES], controller[SYSTEM_MATRICES];
  AREReductionSample *samples;
  PetscInt            sample_count;
};

#define ReductionCheckObject(reduction)                                                                                                    \
  PetscCheck((reduction) && ((PetscObject)(reduction))->classid == ARE_REDUCTION_CLASSID, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,            \
             "The object is not an AREReduction")

#define ReductionCheckArgument(reduction, pointer)                                                                                         \
  do {                                                                                                                                     \
    ReductionCheckObject(reduction);                                                                                                       \
    ARECheckArgument((reduction)->are, pointer);                                                                                           \
  } while (0)

#define ReductionCheckIdle(reduction)                                                                                                      \
  do {                                                                                                                                     \
    ReductionCheckObject(reduction);                                                                                                       \
    ARECheckIdle((reduction)->are);                                                                                                        \
  } while (0)

/* reduction_results.c */
PetscErrorCode ReductionDropResults(AREReduction reduction);

/* reduction_model.c: all that follows the two solves. If the solutions do not support the order and can be improved, it stops
   and asks for that. */
PetscErrorCode ReductionFormModel(AREReduction reduction, PetscBool can_improve, PetscBool *needs_accuracy);

#endif
