/* The setters and getters of the settings. */
#include "interface/areimpl.h"

PetscErrorCode ARESetTolerances(ARE are, PetscReal tol, PetscInt max_it, PetscInt max_dim)
{
  PetscFunctionBegin;
  ARECheckObject(are);

  const PetscBool sets_tol = (PetscBool)(tol != (PetscReal)PETSC_DEFAULT);

  if (!sets_tol) tol = are->settings.tol;
  if (max_it == PETSC_DEFAULT) max_it = are->settings.max_it;
  if (max_dim == PETSC_DEFAULT) max_dim = are->settings.max_dim;
  PetscCheck(tol > 0 && tol < 1, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "The tolerance (-are_tol) must lie between 0 and 1, but is %g",
             (double)tol);
  PetscCheck(max_it > 0, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The limit on iterations (-are_max_it) must be positive, but is %" PetscInt_FMT, max_it);
  PetscCheck(max_dim > 0, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The limit on the dimension (-are_max_dim) must be positive, but is %" PetscInt_FMT, max_dim);
  if (sets_tol) are->settings.tol_is_set = PETSC_TRUE;
  are->settings.tol     = tol;
  are->settings.max_it  = max_it;
  are->settings.max_dim = max_dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetTolerances(ARE are, PetscReal *tol, PetscInt *max_it, PetscInt *max_dim)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (tol) *tol = are->settings.tol;
  if (max_it) *max_it = are->settings.max_it;
  if (max_dim) *max_dim = are->settings.max_dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetGainTolerance(ARE are, PetscReal gain_tol)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (gain_tol == (PetscReal)PETSC_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(gain_tol > 0, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "The gain's tolerance (-are_gain_tol) must be positive, but is %g",
             (double)gain_tol);
  are->settings.gain_tol = gain_tol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetGainTolerance(ARE are, PetscReal *gain_tol)
{
  PetscFunctionBegin;
  ARECheckArgument(are, gain_tol);
  *gain_tol = are->settings.gain_tol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetForm(ARE are, AREForm form)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCheck((unsigned)form <= ARE_FORM_TRANSPOSED, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "%d is no AREForm", (int)form);
  are->form = form;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetForm(ARE are, AREForm *form)
{
  PetscFunctionBegin;
  ARECheckArgument(are, form);
  *form = are->form;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetSpace(ARE are, ARESpace space)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCheck((unsigned)space <= ARE_SPACE_RATIONAL, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "%d is no ARESpace", (int)space);
  are->settings.space = space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetSpace(ARE are, ARESpace *space)
{
  PetscFunctionBegin;
  ARECheckArgument(are, space);
  *space = are->settings.space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetMaxTime(ARE are, PetscReal seconds)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  if (seconds == (PetscReal)PETSC_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(seconds >= 0, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "The limit on time (-are_max_time) must not be negative, but is %g",
             (double)seconds);
  are->settings.max_time = seconds;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetMaxTime(ARE are, PetscReal *seconds)
{
  PetscFunctionBegin;
  ARECheckArgument(are, seconds);
  *seconds = are->settings.max_time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetProjectedEvery(ARE are, PetscInt every)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  if (every == PETSC_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(every >= 0, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The period of the projected solves (-are_projected_every) must not be negative, but is %" PetscInt_FMT, every);
  are->settings.every = every;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetProjectedEvery(ARE are, PetscInt *every)
{
  PetscFunctionBegin;
  ARECheckArgument(are, every);
  *every = are->settings.every;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetTruncation(ARE are, PetscReal share)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  if (share == (PetscReal)PETSC_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(share >= 0 && share < 1, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The share for truncation (-are_truncation) must lie in [0, 1), but is %g", (double)share);
  are->settings.truncation = share;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetTruncation(ARE are, PetscReal *share)
{
  PetscFunctionBegin;
  ARECheckArgument(are, share);
  *share = are->settings.truncation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetFactorMemory(ARE are, PetscReal megabytes)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  if (megabytes == (PetscReal)PETSC_DEFAULT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(megabytes >= 0, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE,
             "The memory for factorizations (-are_factor_memory) must not be negative, but is %g", (double)megabytes);
  are->solver.megabytes = megabytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetFactorMemory(ARE are, PetscReal *megabytes)
{
  PetscFunctionBegin;
  ARECheckArgument(are, megabytes);
  *megabytes = are->solver.megabytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetComplexPoles(ARE are, PetscBool allow)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->solver.complex_poles = allow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetComplexPoles(ARE are, PetscBool *allow)
{
  PetscFunctionBegin;
  ARECheckArgument(are, allow);
  *allow = are->solver.complex_poles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetBalance(ARE are, PetscBool balance)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  if (balance != are->balance) are->has_pencil = PETSC_FALSE;
  are->balance = balance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetBalance(ARE are, PetscBool *balance)
{
  PetscFunctionBegin;
  ARECheckArgument(are, balance);
  *balance = are->balance;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetStabilize(ARE are, PetscBool stabilize)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->settings.stabilize = stabilize ? CHOICE_ON : CHOICE_OFF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetStabilize(ARE are, PetscBool *stabilize)
{
  PetscFunctionBegin;
  ARECheckArgument(are, stabilize);
  *stabilize = (PetscBool)(are->settings.stabilize != CHOICE_OFF);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetCheckStability(ARE are, PetscBool check)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->settings.check_stability = check ? CHOICE_ON : CHOICE_OFF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetCheckStability(ARE are, PetscBool *check)
{
  PetscFunctionBegin;
  ARECheckArgument(are, check);
  *check = (PetscBool)(are->settings.check_stability != CHOICE_OFF);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetErrorIfNotConverged(ARE are, PetscBool error)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->error_if_not_converged = error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREGetErrorIfNotConverged(ARE are, PetscBool *error)
{
  PetscFunctionBegin;
  ARECheckArgument(are, error);
  *error = are->error_if_not_converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREPNKSetPublished(ARE are, PetscBool published)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->settings.published = published;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREPNKGetPublished(ARE are, PetscBool *published)
{
  PetscFunctionBegin;
  ARECheckArgument(are, published);
  *published = are->settings.published;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREPNKSetForcing(ARE are, AREPNKForcing forcing)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCheck((unsigned)forcing <= ARE_PNK_FORCING_QUADRATIC, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "%d is no AREPNKForcing",
             (int)forcing);
  are->settings.forcing = forcing;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREPNKGetForcing(ARE are, AREPNKForcing *forcing)
{
  PetscFunctionBegin;
  ARECheckArgument(are, forcing);
  *forcing = are->settings.forcing;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREPNKSetStabilityCap(ARE are, PetscBool cap)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->settings.stability_cap = cap;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREPNKGetStabilityCap(ARE are, PetscBool *cap)
{
  PetscFunctionBegin;
  ARECheckArgument(are, cap);
  *cap = are->settings.stability_cap;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARERADISetGainOnly(ARE are, PetscBool gain_only)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->settings.gain_only = gain_only;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARERADIGetGainOnly(ARE are, PetscBool *gain_only)
{
  PetscFunctionBegin;
  ARECheckArgument(are, gain_only);
  *gain_only = are->settings.gain_only;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARENewtonSetInner(ARE are, ARENewtonInner inner)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCheck((unsigned)inner <= ARE_NEWTON_INNER_EXTENDED, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "%d is no ARENewtonInner", (int)inner);
  are->settings.newton_inner = inner;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARENewtonGetInner(ARE are, ARENewtonInner *inner)
{
  PetscFunctionBegin;
  ARECheckArgument(are, inner);
  *inner = are->settings.newton_inner;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARENewtonSetForcing(ARE are, AREPNKForcing forcing)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  PetscCheck((unsigned)forcing <= ARE_PNK_FORCING_QUADRATIC, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "%d is no AREPNKForcing",
             (int)forcing);
  are->settings.newton_forcing = forcing;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARENewtonGetForcing(ARE are, AREPNKForcing *forcing)
{
  PetscFunctionBegin;
  ARECheckArgument(are, forcing);
  *forcing = are->settings.newton_forcing;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARENewtonSetGalerkin(ARE are, PetscBool galerkin)
{
  PetscFunctionBegin;
  ARECheckIdle(are);
  are->settings.newton_galerkin = galerkin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARENewtonGetGalerkin(ARE are, PetscBool *galerkin)
{
  PetscFunctionBegin;
  ARECheckArgument(are, galerkin);
  *galerkin = are->settings.newton_galerkin;
  PetscFunctionReturn(PETSC_SUCCESS);
}
