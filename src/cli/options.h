/* The program's own options, which every rank knows. */
#ifndef PARRIC_CLI_OPTIONS_H
#define PARRIC_CLI_OPTIONS_H

#include "io/fault.h"
#include "models/models.h"

/* The square matrices of the system, then its ports, the weights, the covariances and the starts. */
typedef enum {
  ROLE_A,
  ROLE_E,
  ROLE_M,
  ROLE_D,
  ROLE_K,
  ROLE_B,
  ROLE_C,
  ROLE_CV,
  ROLE_Q,
  ROLE_R,
  ROLE_S,
  ROLE_QN,
  ROLE_RN,
  ROLE_X0,
  ROLE_K0,
  ROLE_COUNT
} Role;
extern const char *const role_names[ROLE_COUNT];

const char *RoleOption(Role role); /* without its dash */

/* A string is empty if its option is not given. */
typedef struct {
  char      matrix[ROLE_COUNT][PATH_LENGTH], system[PATH_LENGTH];
  Model     model;
  char      out_factor[PATH_LENGTH], out_gain[PATH_LENGTH], out_report[PATH_LENGTH], out_system[PATH_LENGTH];
  char      out_model[PATH_LENGTH], out_controller[PATH_LENGTH], out_left_basis[PATH_LENGTH], out_right_basis[PATH_LENGTH];
  PetscInt  system_format; /* an index into system_formats */
  PetscBool no_solve, reduce;
} Options;
extern const char *const system_formats[];

/* Reads all but reduce, which decides what solver reads its own options before. */
PetscErrorCode OptionsRead(Options *options);
/* After the solve, since the inner solvers read their options late. */
PetscErrorCode OptionsWarnUnused(void);

#endif
