/* The identifiers of the class and of its log events, and the names of its enumerations. */
#include "events.h"
#include <parric.h>

PetscClassId ARE_CLASSID = 0, ARE_REDUCTION_CLASSID = 0;

PetscLogEvent ARE_SetUp, ARE_Solve, ARE_Factor, ARE_ShiftedSolve, ARE_MassSolve, ARE_Orthogonalize, ARE_Project;
PetscLogEvent ARE_Dense, ARE_FormFactor, ARE_Confirm, ARE_Stability, ARE_Reduce;

const char *const AREForms[]          = {"control", "filter", "transposed", "AREForm", "ARE_FORM_", NULL};
const char *const ARESpaces[]         = {"auto", "extended", "rational", "ARESpace", "ARE_SPACE_", NULL};
const char *const AREStructures[]     = {"regular", "index1", "index2", "second_order", "AREStructure", "ARE_STRUCTURE_", NULL};
const char *const AREPNKForcings[]    = {"superlinear", "quadratic", "AREPNKForcing", "ARE_PNK_FORCING_", NULL};
const char *const ARENewtonInners[]   = {"adi", "extended", "ARENewtonInner", "ARE_NEWTON_INNER_", NULL};
const char *const AREReductionTypes[] = {"balanced", "lqg", "AREReductionType", "ARE_REDUCTION_", NULL};

static const char *const reasons[]           = {"DIVERGED_MEMORY",
                                                "DIVERGED_UNVERIFIED",
                                                "DIVERGED_METHOD",
                                                "DIVERGED_BREAKDOWN",
                                                "DIVERGED_INNER_SOLVE",
                                                "DIVERGED_FACTORIZATION",
                                                "DIVERGED_NOT_STABILIZABLE",
                                                "DIVERGED_STAGNATION",
                                                "DIVERGED_INTERRUPTED",
                                                "DIVERGED_TIME",
                                                "DIVERGED_DIMENSION",
                                                "DIVERGED_ITS",
                                                "ITERATING",
                                                "CONVERGED_TOL",
                                                "CONVERGED_UNSTABLE",
                                                "CONVERGED_ROUNDING",
                                                "AREConvergedReason",
                                                "ARE_",
                                                NULL};
const char *const *const AREConvergedReasons = reasons - ARE_DIVERGED_MEMORY;
