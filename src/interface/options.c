/* The options database. */
#include "interface/areimpl.h"

static PetscErrorCode ReadOutput(ARE are, const char option[], Output *output)
{
  const PetscObject object = (PetscObject)are;
  Output            found  = {NULL, PETSC_VIEWER_DEFAULT};
  PetscBool         given, ascii;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, option, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AREOutputFree(output));
  PetscCall(PetscOptionsCreateViewer(AREComm(are), object->options, object->prefix, option, &found.viewer, &found.format, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)found.viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) *output = found;
  else PetscCall(AREOutputFree(&found));
  PetscCheck(ascii, AREComm(are), PETSC_ERR_SUP, "%s needs an ASCII viewer", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the options ask for. Nothing reaches the solver but through a setter, which checks it. */
typedef struct {
  char      type[256];
  AREForm   form;
  Settings  settings;
  PetscReal megabytes;
  PetscBool complex_poles, balance, stabilize, check_stability, error_if_not_converged, cancel_monitors;
  PetscBool has_tol, has_stabilize, has_check; /* for these, being given means more than the value */
} Values;

/* Each option shows its present value in -help, and keeps it unless it is given. */
#define Option(Kind, name, text, setter, value) PetscCall(PetscOptions##Kind(name, text, #setter, value, &(value), NULL))
#define EnumOption(name, text, setter, names, value)                                                                                       \
  PetscCall(PetscOptionsEnum(name, text, #setter, names, (PetscEnum)(value), (PetscEnum *)&(value), NULL))

/* The options of other methods than the chosen one stay unused, except that -help lists them. */
static PetscErrorCode ReadMethodValues(ParricOptionItems PetscOptionsObject, const char type[], Settings *settings)
{
  PetscBool pnk, radi, newton;

  PetscFunctionBegin;
  PetscCall(PetscStrcmp(type, AREPNK, &pnk));
  PetscCall(PetscStrcmp(type, ARERADI, &radi));
  PetscCall(PetscStrcmp(type, ARENEWTON, &newton));
  if (pnk || PetscOptionsObject->printhelp) {
    Option(Bool, "-are_pnk_published", "Follow the published algorithms step for step", AREPNKSetPublished, settings->published);
    EnumOption("-are_pnk_forcing", "Forcing rule", AREPNKSetForcing, AREPNKForcings, settings->forcing);
    Option(Bool, "-are_pnk_stability_cap", "Cap the Lyapunov residual as in the stability theorem", AREPNKSetStabilityCap,
           settings->stability_cap);
  }
  if (radi || PetscOptionsObject->printhelp)
    Option(Bool, "-are_radi_gain_only", "Compute the gain and store no factor", ARERADISetGainOnly, settings->gain_only);
  if (newton || PetscOptionsObject->printhelp) {
    EnumOption("-are_newton_inner", "Solver of the Lyapunov equations", ARENewtonSetInner, ARENewtonInners, settings->newton_inner);
    EnumOption("-are_newton_forcing", "Forcing rule", ARENewtonSetForcing, AREPNKForcings, settings->newton_forcing);
    Option(Bool, "-are_newton_galerkin", "Project the Riccati equation after each step", ARENewtonSetGalerkin, settings->newton_galerkin);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadValues(ParricOptionItems PetscOptionsObject, AREType present, Values *values)
{
  Settings *settings = &values->settings;
  PetscBool listed;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(values->type, present, sizeof(values->type)));
  PetscCall(PetscOptionsFList("-are_type", "Method", "ARESetType", AREList, present, values->type, sizeof(values->type), NULL));
  EnumOption("-are_form", "Equation", ARESetForm, AREForms, values->form);
  EnumOption("-are_space", "Approximation space", ARESetSpace, ARESpaces, settings->space);
  PetscCall(
      PetscOptionsReal("-are_tol", "Relative residual to reach", "ARESetTolerances", settings->tol, &settings->tol, &values->has_tol));
  Option(Real, "-are_gain_tol", "Relative error of each input's gain to reach", ARESetGainTolerance, settings->gain_tol);
  Option(Int, "-are_max_it", "Limit on iterations", ARESetTolerances, settings->max_it);
  Option(Int, "-are_max_dim", "Limit on the columns of the basis", ARESetTolerances, settings->max_dim);
  Option(Real, "-are_max_time", "Limit on seconds; 0 is none", ARESetMaxTime, settings->max_time);
  Option(Int, "-are_projected_every", "Iterations between projected solves; 0 is automatic", ARESetProjectedEvery, settings->every);
  Option(Real, "-are_truncation", "Share of the slack to the tolerance that truncation may use", ARESetTruncation, settings->truncation);
  Option(Real, "-are_factor_memory", "Megabytes per rank for kept factorizations", ARESetFactorMemory, values->megabytes);
  Option(Bool, "-are_complex_poles", "Allow complex poles", ARESetComplexPoles, values->complex_poles);
  Option(Bool, "-are_balance", "Solve in balanced units", ARESetBalance, values->balance);
  PetscCall(PetscOptionsBool("-are_stabilize", "Stabilize modes that the cost does not see", "ARESetStabilize", values->stabilize,
                             &values->stabilize, &values->has_stabilize));
  PetscCall(PetscOptionsBool("-are_check_stability", "Decide whether the closed loop is stable", "ARESetCheckStability",
                             values->check_stability, &values->check_stability, &values->has_check));
  Option(Bool, "-are_error_if_not_converged", "Make a failure to converge an error", ARESetErrorIfNotConverged,
         values->error_if_not_converged);
  PetscCall(ReadMethodValues(PetscOptionsObject, values->type, settings));
  Option(Bool, "-are_monitor_cancel", "Remove the monitors that the program set", AREMonitorCancel, values->cancel_monitors);
  PetscCall(PetscOptionsName("-are_monitor", "Print each iteration [to a viewer]", "AREMonitorDefault", &listed));
  PetscCall(PetscOptionsName("-are_converged_reason", "Print why the solve ended [to a viewer]", "AREConvergedReasonView", &listed));
  PetscCall(PetscOptionsName("-are_view", "Print the solver after the solve [to a viewer]", "AREView", &listed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(ARE are, const Values *values)
{
  const Settings *settings = &values->settings;

  PetscFunctionBegin;
  PetscCall(ARESetType(are, values->type));
  PetscCall(ARESetForm(are, values->form));
  PetscCall(ARESetSpace(are, settings->space));
  PetscCall(ARESetTolerances(are, values->has_tol ? settings->tol : PETSC_DEFAULT, settings->max_it, settings->max_dim));
  PetscCall(ARESetGainTolerance(are, settings->gain_tol));
  PetscCall(ARESetMaxTime(are, settings->max_time));
  PetscCall(ARESetProjectedEvery(are, settings->every));
  PetscCall(ARESetTruncation(are, settings->truncation));
  PetscCall(ARESetFactorMemory(are, values->megabytes));
  PetscCall(ARESetComplexPoles(are, values->complex_poles));
  PetscCall(ARESetBalance(are, values->balance));
  if (values->has_stabilize) PetscCall(ARESetStabilize(are, values->stabilize));
  if (values->has_check) PetscCall(ARESetCheckStability(are, values->check_stability));
  PetscCall(ARESetErrorIfNotConverged(are, values->error_if_not_converged));
  PetscCall(AREPNKSetPublished(are, settings->published));
  PetscCall(AREPNKSetForcing(are, settings->forcing));
  PetscCall(AREPNKSetStabilityCap(are, settings->stability_cap));
  PetscCall(ARERADISetGainOnly(are, settings->gain_only));
  PetscCall(ARENewtonSetInner(are, settings->newton_inner));
  PetscCall(ARENewtonSetForcing(are, settings->newton_forcing));
  PetscCall(ARENewtonSetGalerkin(are, settings->newton_galerkin));
  if (values->cancel_monitors) PetscCall(AREMonitorCancel(are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetFromOptions(ARE are)
{
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  ARECheckIdle(are);

  Values values = {.form                   = are->form,
                   .settings               = are->settings,
                   .megabytes              = are->solver.megabytes,
                   .complex_poles          = are->solver.complex_poles,
                   .balance                = are->balance,
                   .stabilize              = (PetscBool)(are->settings.stabilize != CHOICE_OFF),
                   .check_stability        = (PetscBool)(are->settings.check_stability != CHOICE_OFF),
                   .error_if_not_converged = are->error_if_not_converged};

  PetscObjectOptionsBegin((PetscObject)are);
  if (!error) error = ReadValues(PetscOptionsObject, ((PetscObject)are)->type_name, &values); /* the block holds memory until its end */
  if (!error) error = AREReadCheckpointOptions(PetscOptionsObject, are);
  PetscOptionsEnd();
  PetscCall(error);
  PetscCall(Apply(are, &values));
  PetscCall(ReadOutput(are, "-are_monitor", &are->outputs[OUTPUT_MONITOR]));
  PetscCall(ReadOutput(are, "-are_converged_reason", &are->outputs[OUTPUT_REASON]));
  PetscCall(ReadOutput(are, "-are_view", &are->outputs[OUTPUT_VIEW]));
  are->owner.from_options = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
