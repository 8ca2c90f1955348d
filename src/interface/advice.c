/* What the outcome of a solve means, and what to try. */
#include "interface/areimpl.h"

/* The advice names the states whose entry in a mode is at least this share of the largest. */
static const PetscReal MAIN_SHARE = 0.3;
enum { MOST_NAMED_STATES = 5 };

/* A residual above this is no tolerance worth asking for. */
static const PetscReal LOOSEST_TOL = 1e-3;

static const char *UnstableAdvice(ARE are)
{
  if (!are->equation.B.cols)
    return "The equation is solved, but A is unstable: it has a mode on or right of the imaginary axis that the constant term does not "
           "excite. "
           "A Lyapunov equation needs a stable A, so this X is no Gramian of the whole system.";
  if (are->settings.stabilize == CHOICE_OFF)
    return "The residual meets the tolerance, but the closed loop is unstable: a mode on or right of the imaginary axis is hidden from the "
           "output. Leave out -are_stabilize false to have it moved.";
  return "The residual meets the tolerance, but the closed loop is unstable, and the method could not move the mode. It may lie too close "
         "to the "
         "imaginary axis for its weight: give its states more weight, and use -are_type pnk.";
}

static const char *FixedAdvice(ARE are)
{
  switch (are->run.reason) {
  case ARE_CONVERGED_TOL: return "The residual meets the tolerance.";
  case ARE_CONVERGED_ROUNDING:
    return "Rounding keeps the residual above the default tolerance, but the result is as accurate as double precision allows.";
  case ARE_CONVERGED_UNSTABLE: return UnstableAdvice(are);
  case ARE_ITERATING: return "No solve has ended.";
  case ARE_DIVERGED_ITS: return "The limit on iterations was reached. Raise -are_max_it, or try -are_space rational.";
  case ARE_DIVERGED_DIMENSION:
    return "The limit on the dimension was reached. Raise -are_max_dim, or try -are_space rational, which needs the fewest columns.";
  case ARE_DIVERGED_TIME: return "The limit on time was reached. Raise -are_max_time, or loosen -are_tol.";
  case ARE_DIVERGED_INTERRUPTED: return "The solve was asked to stop. Run it again with more time.";
  case ARE_DIVERGED_NOT_STABILIZABLE:
    if (!are->equation.B.cols)
      return "A is unstable: it has a mode on or right of the imaginary axis. A Lyapunov equation needs a stable A, so check the sign of "
             "A.";
    if (are->form == ARE_FORM_FILTER)
      return "The system is not detectable (its transpose is not stabilizable): no output sees a mode on or right of the imaginary axis. "
             "Check the sign of A, or add a sensor.";
    return "The system is not stabilizable: no input reaches a mode on or right of the imaginary axis. Check the sign of A, or add an "
           "input.";
  case ARE_DIVERGED_FACTORIZATION:
    return "The factorization of s E - A failed for each of several s, so the pencil is most likely singular; "
           "-info :are,mat gives the cause.";
  case ARE_DIVERGED_INNER_SOLVE:
    return "An inner solve with s E - A or with E failed. Look at -are_ksp_converged_reason; raise -are_ksp_max_it, or use a stronger "
           "preconditioner or the default direct solver.";
  case ARE_DIVERGED_BREAKDOWN:
    return "The projected equation has no stabilizing solution in double precision. Most likely a mode on or near the imaginary axis has "
           "hardly any weight, or an unstable one is hardly reached by an input. Give such a mode more weight, or an input.";
  case ARE_DIVERGED_MEMORY:
    return "The memory ran out. Use more nodes, an inner solver that needs less, or -are_type radi -are_radi_gain_only, which stores no "
           "basis.";
  case ARE_DIVERGED_METHOD:
    return "The method does not converge on this problem; radi and newton need a well damped system, and a stabilizing start (-K0) if it "
           "is unstable. Use -are_type pnk.";
  case ARE_DIVERGED_UNVERIFIED:
    return "The tolerances are met, but nothing could decide whether the closed loop is stable. Raise -are_max_dim or -are_eps_ncv, or "
           "accept "
           "the result without a verdict by -are_check_stability false.";
  case ARE_DIVERGED_STAGNATION: break;
  }
  return "";
}

static PetscErrorCode AdviseOnStagnation(ARE are)
{
  const Result *result      = &are->run.result;
  const char   *subject     = are->equation.B.cols ? "gain" : "solution";
  char          remedy[128] = "Leave -are_tol unset to accept it.";

  PetscFunctionBegin;
  if (result->gain_error > are->settings.gain_tol) {
    PetscCall(PetscSNPrintf(
        are->advice, sizeof are->advice,
        "The run stagnates, and the %s %s: its estimated error is %.1e, against -are_gain_tol %g. The problem is too ill-conditioned "
        "for double precision, or the inner solves are too inexact (-are_ksp_rtol). Bring the weights or the time scales closer together.",
        subject, result->gain_error < 0.1 ? "is not accurate enough" : "is not to be used", (double)result->gain_error,
        (double)are->settings.gain_tol));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (result->residual < LOOSEST_TOL)
    PetscCall(PetscSNPrintf(remedy, sizeof remedy, "Set -are_tol above %.1e to accept it.", 2 * (double)result->residual));
  else if (!are->settings.tol_is_set || !ResultIsAtRoundingLevel(result)) remedy[0] = 0;
  PetscCall(PetscSNPrintf(are->advice, sizeof are->advice,
                          "The %s is accurate, with an estimated error of %.1e, but the residual stagnates at %.1e, %s. %s", subject,
                          (double)result->gain_error, (double)result->residual,
                          ResultIsAtRoundingLevel(result) ? "which is all that double precision allows"
                                                          : "above the level of rounding; more exact inner solves (-are_ksp_rtol) may help",
                          remedy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the states with the largest entries, counted from 1. The entries that were named are cleared. */
static PetscErrorCode NameStates(const Layout *layout, Dense amplitudes, char text[], size_t length)
{
  PetscReal largest = 0, value;
  PetscInt  state;

  PetscFunctionBegin;
  text[0] = 0;
  for (int named = 0; named <= MOST_NAMED_STATES; named++) {
    const size_t used = strlen(text);

    PetscCall(VecPlaceArray(layout->x, amplitudes.a));
    PetscCall(VecMax(layout->x, &state, &value));
    PetscCall(VecResetArray(layout->x));
    largest = PetscMax(largest, value);
    if (value < MAIN_SHARE * largest) break;
    if (named == MOST_NAMED_STATES) PetscCall(PetscStrlcat(text, " and others", length));
    else PetscCall(PetscSNPrintf(text + used, length - used, "%s%" PetscInt_FMT, named ? ", " : "", state + 1));
    if (state >= layout->first && state < layout->first + layout->rows) amplitudes.a[state - layout->first] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdviseOnAxisMode(ARE are)
{
  const AxisMode *mode = &are->run.axis_mode;
  char            states[128], eigenvalue[64] = "0";

  PetscFunctionBegin;
  PetscCall(NameStates(&are->equation.pencil.layout, mode->amplitudes, states, sizeof states));
  if (mode->frequency != 0) PetscCall(PetscSNPrintf(eigenvalue, sizeof eigenvalue, "+-%.6gi", PetscAbsReal(mode->frequency)));

  const PetscBool several = (PetscBool)(strchr(states, ',') != NULL);

  PetscCall(PetscSNPrintf(are->advice, sizeof are->advice,
                          "No stabilizing solution exists: the mode at %s, on the imaginary axis, has no weight. It is carried by state%s "
                          "%s (counted from 1). Give %s a weight, through %s.",
                          eigenvalue, several ? "s" : "", states, several ? "them" : "it",
                          are->form == ARE_FORM_FILTER ? "the process noise (B or Q)" : "C or Q"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective, at the end of a solve. */
PetscErrorCode AREComposeAdvice(ARE are)
{
  PetscFunctionBegin;
  if (are->run.axis_mode.found) PetscCall(AdviseOnAxisMode(are));
  else if (are->run.reason == ARE_DIVERGED_STAGNATION) PetscCall(AdviseOnStagnation(are));
  else PetscCall(PetscStrncpy(are->advice, FixedAdvice(are), sizeof are->advice));
  PetscFunctionReturn(PETSC_SUCCESS);
}
