/* Monitors and views. */
#include "interface/areimpl.h"

PetscErrorCode AREOutputFree(Output *output)
{
  PetscFunctionBegin;
  if (output->viewer) PetscCall(ParricOptionsViewerDestroy(&output->viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREMonitorSet(ARE are, AREMonitorFn *monitor, void *ctx, PetscErrorCode (*destroy)(void **ctx))
{
  PetscFunctionBegin;
  ARECheckArgument(are, monitor);
  for (PetscInt i = 0; i < are->monitor_count; i++)
    if (are->monitors[i].call == monitor && are->monitors[i].ctx == ctx) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(are->monitor_count < MOST_MONITORS, AREComm(are), PETSC_ERR_ARG_OUTOFRANGE, "An ARE takes at most %d monitors", MOST_MONITORS);
  are->monitors[are->monitor_count++] = (Monitor){monitor, ctx, destroy};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREMonitorCancel(ARE are)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  for (PetscInt i = 0; i < are->monitor_count; i++)
    if (are->monitors[i].destroy) PetscCall(are->monitors[i].destroy(&are->monitors[i].ctx));
  are->monitor_count = 0;
  PetscCall(AREOutputFree(&are->outputs[OUTPUT_MONITOR]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ARESetPhaseMonitor(ARE are, AREPhaseMonitorFn *monitor, void *ctx)
{
  PetscFunctionBegin;
  ARECheckObject(are);
  are->phase_monitor = monitor;
  are->phase_ctx     = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *viewer becomes stdout if it is NULL, and NULL if it takes no text. */
static PetscErrorCode TextViewer(ARE are, PetscViewer *viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  ARECheckObject(are);
  if (!*viewer) PetscCall(PetscViewerASCIIGetStdout(AREComm(are), viewer));
  PetscCheck(((PetscObject)*viewer)->classid == PETSC_VIEWER_CLASSID, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The object is not a PetscViewer");
  PetscCall(PetscObjectTypeCompare((PetscObject)*viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) *viewer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Prefix(ARE are)
{
  return ((PetscObject)are)->prefix ? ((PetscObject)are)->prefix : "";
}

PetscErrorCode AREMonitorDefault(ARE are, PetscInt iteration, PetscReal residual, void *ctx)
{
  PetscViewer viewer   = ctx;
  char        pole[64] = "", lyapunov[64] = "", step[64] = "";

  PetscFunctionBegin;
  PetscCall(TextViewer(are, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);

  const AREStep *now = &are->run.now;

  if (now->pole_im != 0) PetscCall(PetscSNPrintf(pole, sizeof(pole), " pole %.3e%+.3ei", (double)now->pole_re, (double)now->pole_im));
  else PetscCall(PetscSNPrintf(pole, sizeof(pole), " pole %-9.3e", (double)now->pole_re));
  if (now->lyapunov_residual >= 0) PetscCall(PetscSNPrintf(lyapunov, sizeof(lyapunov), " Lyapunov %.3e", (double)now->lyapunov_residual));
  if (now->step_length > 0)
    PetscCall(PetscSNPrintf(step, sizeof(step), " Newton step %" PetscInt_FMT " length %.3e", now->newton_steps, (double)now->step_length));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%3" PetscInt_FMT " %sARE residual %.6e dimension %4" PetscInt_FMT "%s%s%s\n", iteration,
                                   Prefix(are), (double)residual, now->dimension, pole, lyapunov, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREConvergedReasonView(ARE are, PetscViewer viewer)
{
  PetscViewerFormat format;
  const char       *advice;

  PetscFunctionBegin;
  PetscCall(TextViewer(are, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_FAILED && ReasonIsSuccess(are->run.reason)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AREGetAdvice(are, &advice));
  PetscCall(PetscViewerASCIIPrintf(viewer, "Riccati %ssolve %s due to %s iterations %" PetscInt_FMT "\n", Prefix(are),
                                   are->run.reason > 0 ? "converged" : "did not converge", AREConvergedReasons[are->run.reason],
                                   are->run.now.iteration));
  if (are->run.reason != ARE_CONVERGED_TOL) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", advice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSettings(ARE are, PetscViewer viewer)
{
  const Settings *settings = &are->settings;
  PetscBool       pnk, radi, newton;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)are, AREPNK, &pnk));
  PetscCall(PetscObjectTypeCompare((PetscObject)are, ARERADI, &radi));
  PetscCall(PetscObjectTypeCompare((PetscObject)are, ARENEWTON, &newton));
  PetscCall(PetscViewerASCIIPrintf(viewer, "form: %s; space: %s; complex poles: %s\n", AREForms[are->form], ARESpaces[settings->space],
                                   PetscBools[are->solver.complex_poles]));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "tolerance: %g; limits: %" PetscInt_FMT " iterations, dimension %" PetscInt_FMT ", %g seconds (0 is none)\n",
      (double)settings->tol, settings->max_it, settings->max_dim, (double)settings->max_time));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "projected solve every %" PetscInt_FMT " (0 is automatic); truncation: %g; memory for factorizations: %g MB per rank\n",
      settings->every, (double)settings->truncation, (double)are->solver.megabytes));
  PetscCall(PetscViewerASCIIPrintf(viewer, "gain tolerance: %g; stabilize: %s; check stability: %s\n", (double)settings->gain_tol,
                                   PetscBools[settings->stabilize != CHOICE_OFF], PetscBools[settings->check_stability != CHOICE_OFF]));
  if (pnk)
    PetscCall(PetscViewerASCIIPrintf(viewer, "forcing: %s; as published: %s; stability cap: %s\n", AREPNKForcings[settings->forcing],
                                     PetscBools[settings->published], PetscBools[settings->stability_cap]));
  if (radi) PetscCall(PetscViewerASCIIPrintf(viewer, "gain only: %s\n", PetscBools[settings->gain_only]));
  if (newton)
    PetscCall(PetscViewerASCIIPrintf(viewer, "inner solver: %s; forcing: %s; Galerkin acceleration: %s\n",
                                     ARENewtonInners[settings->newton_inner], AREPNKForcings[settings->newton_forcing],
                                     PetscBools[settings->newton_galerkin]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewOutcome(ARE are, PetscViewer viewer)
{
  static const char *const stabilities[] = {"not checked", "stable", "unstable"};
  const Pencil            *pencil        = &are->equation.pencil;
  const Run               *run           = &are->run;
  PetscInt                 rank;

  PetscFunctionBegin;
  PetscCall(AREGetRank(are, &rank));
  PetscCall(PetscViewerASCIIPrintf(viewer, "n = %" PetscInt_FMT "; the pencil is %ssymmetric; E is %s\n", pencil->layout.n,
                                   PencilIsSymmetric(pencil) ? "" : "not ",
                                   !pencil->E.op      ? "the identity"
                                   : pencil->definite ? "positive definite"
                                                      : "general"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "units: %s\n", EquationIsScaled(&are->equation) ? "balanced" : "as given"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s with residual %g and rank %" PetscInt_FMT "; closed loop: %s\n",
                                   AREConvergedReasons[run->reason], (double)run->result.residual, rank, stabilities[run->stability]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "estimated gain error %g, backward error %g\n", (double)run->result.gain_error,
                                   (double)run->result.backward_error));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT " iterations, dimension %" PetscInt_FMT ", %" PetscInt_FMT
                                   " Newton steps, %" PetscInt_FMT " projected solves, %" PetscInt_FMT " restarts\n",
                                   run->now.iteration, run->now.dimension, run->now.newton_steps, run->projected_solves, run->restarts));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " factorizations, %" PetscInt_FMT " shifted solves\n",
                                   are->shifted.factorizations, are->shifted.solves));
  if (are->space.V.count) {
    BVType type;

    PetscCall(BVGetType(are->space.V.panels[0].bv, &type));
    PetscCall(PetscViewerASCIIPrintf(viewer, "basis: %" PetscInt_FMT " BV panels of type %s\n", are->space.V.count, type));
  }
  PetscCall(ShiftedView(&are->shifted, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREView(ARE are, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(TextViewer(are, &viewer));
  if (!viewer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectPrintClassNamePrefixType((PetscObject)are, viewer));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(ViewSettings(are, viewer));
  if (are->solved) PetscCall(ViewOutcome(are, viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AREViewFromOptions(ARE are, PetscObject object, const char option[])
{
  PetscFunctionBegin;
  ARECheckArgument(are, option);
  PetscCall(PetscObjectViewFromOptions((PetscObject)are, object, option));
  PetscFunctionReturn(PETSC_SUCCESS);
}
