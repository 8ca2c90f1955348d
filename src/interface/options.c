/* The options database. */
#include "interface/areimpl.h"

PetscErrorCode AREOutputFree(Output *output)
{
  PetscFunctionBegin;
  if (output->viewer) PetscCall(ParricOptionsViewerDestroy(&output->viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

/* The values that the setters have to check. */
typedef struct {
  char      type[256];
  AREForm   form;
  Settings  settings;
  PetscReal megabytes;
} Values;

static PetscErrorCode Apply(ARE are, const Values *values)
{
  const Settings *settings = &values->settings;

  PetscFunctionBegin;
  PetscCall(ARESetType(are, values->type));
  PetscCall(ARESetForm(are, values->form));
  PetscCall(ARESetSpace(are, settings->space));
  PetscCall(ARESetTolerances(are, settings->tol, settings->max_it, settings->max_dim));
  PetscCall(ARESetMaxTime(are, settings->max_time));
  PetscCall(ARESetProjectedEvery(are, settings->every));
  PetscCall(ARESetTruncation(are, settings->truncation));
  PetscCall(ARESetFactorMemory(are, values->megabytes));
  PetscCall(AREPNKSetForcing(are, settings->forcing));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetFromOptions(ARE are)
{
  Values    values;
  Settings *settings = &values.settings;
  PetscBool cancel   = PETSC_FALSE, listed, pnk, radi;

  PetscFunctionBegin;
  ARECheckObject(are);
  values = (Values){.form = are->form, .settings = are->settings, .megabytes = are->solver.megabytes};
  PetscCall(PetscStrncpy(values.type, ((PetscObject)are)->type_name, sizeof(values.type)));
  PetscObjectOptionsBegin((PetscObject)are);
  PetscCall(PetscOptionsFList("-are_type", "Method", "ARESetType", AREList, ((PetscObject)are)->type_name, values.type, sizeof(values.type),
                              NULL));
  PetscCall(PetscOptionsEnum("-are_form", "Equation", "ARESetForm", AREForms, (PetscEnum)values.form, (PetscEnum *)&values.form, NULL));
  PetscCall(PetscOptionsEnum("-are_space", "Approximation space", "ARESetSpace", ARESpaces, (PetscEnum)settings->space,
                             (PetscEnum *)&settings->space, NULL));
  PetscCall(PetscOptionsReal("-are_tol", "Relative residual to reach", "ARESetTolerances", settings->tol, &settings->tol, NULL));
  PetscCall(PetscOptionsInt("-are_max_it", "Limit on iterations", "ARESetTolerances", settings->max_it, &settings->max_it, NULL));
  PetscCall(PetscOptionsInt("-are_max_dim", "Limit on the columns of the basis", "ARESetTolerances", settings->max_dim, &settings->max_dim,
                            NULL));
  PetscCall(
      PetscOptionsReal("-are_max_time", "Limit on seconds; 0 is none", "ARESetMaxTime", settings->max_time, &settings->max_time, NULL));
  PetscCall(PetscOptionsInt("-are_projected_every", "Iterations between projected solves; 0 is automatic", "ARESetProjectedEvery",
                            settings->every, &settings->every, NULL));
  PetscCall(PetscOptionsReal("-are_truncation", "Share of the slack to the tolerance that truncation may use", "ARESetTruncation",
                             settings->truncation, &settings->truncation, NULL));
  PetscCall(PetscOptionsReal("-are_factor_memory", "Megabytes per rank for kept factorizations", "ARESetFactorMemory", values.megabytes,
                             &values.megabytes, NULL));
  PetscCall(PetscOptionsBool("-are_complex_poles", "Allow complex poles", "ARESetComplexPoles", are->solver.complex_poles,
                             &are->solver.complex_poles, NULL));
  PetscCall(
      PetscOptionsBool("-are_stabilize", "Search for unstable modes first", "ARESetStabilize", are->stabilize, &are->stabilize, NULL));
  PetscCall(PetscOptionsBool("-are_check_stability", "Search the closed loop for unstable modes", "ARESetCheckStability",
                             are->check_stability, &are->check_stability, NULL));
  PetscCall(PetscOptionsBool("-are_error_if_not_converged", "Make a failure to converge an error", "ARESetErrorIfNotConverged",
                             are->error_if_not_converged, &are->error_if_not_converged, NULL));
  PetscCall(PetscStrcmp(values.type, AREPNK, &pnk));
  PetscCall(PetscStrcmp(values.type, ARERADI, &radi));
  if (pnk) {
    PetscCall(PetscOptionsBool("-are_pnk_published", "Follow the published algorithms step for step", "AREPNKSetPublished",
                               are->settings.published, &are->settings.published, NULL));
    PetscCall(PetscOptionsEnum("-are_pnk_forcing", "Forcing rule", "AREPNKSetForcing", AREPNKForcings, (PetscEnum)settings->forcing,
                               (PetscEnum *)&settings->forcing, NULL));
    PetscCall(PetscOptionsBool("-are_pnk_stability_cap", "Cap the Lyapunov residual as in the stability theorem", "AREPNKSetStabilityCap",
                               are->settings.stability_cap, &are->settings.stability_cap, NULL));
  }
  if (radi)
    PetscCall(PetscOptionsBool("-are_radi_gain_only", "Compute the gain and store no factor", "ARERADISetGainOnly", are->settings.gain_only,
                               &are->settings.gain_only, NULL));
  PetscCall(PetscOptionsBool("-are_monitor_cancel", "Remove the monitors that the program set", "AREMonitorCancel", cancel, &cancel, NULL));
  PetscCall(PetscOptionsName("-are_monitor", "Print each iteration [to a viewer]", "AREMonitorDefault", &listed));
  PetscCall(PetscOptionsName("-are_converged_reason", "Print why the solve ended [to a viewer]", "AREConvergedReasonView", &listed));
  PetscCall(PetscOptionsName("-are_view", "Print the solver after the solve [to a viewer]", "AREView", &listed));
  PetscOptionsEnd();
  PetscCall(Apply(are, &values));
  if (cancel) PetscCall(AREMonitorCancel(are));
  PetscCall(ReadOutput(are, "-are_monitor", &are->monitor_output));
  PetscCall(ReadOutput(are, "-are_converged_reason", &are->reason_output));
  are->owner.from_options = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
