/* The standard form, which is all that the methods see. With G = A - F B^T,

     R(X) = G X E^T + E X G^T - E X B B^T X E^T + Ct Ct^T = 0.

   F comes from a cross term, and has no columns without one. B has none in a Lyapunov equation. */
#ifndef PARRIC_EQUATION_H
#define PARRIC_EQUATION_H

#include "pencil/pencil.h"

typedef struct {
  Pencil    pencil;
  Dense     B, Ct, F;    /* tall */
  PetscReal constant;    /* |R(0)|_F */
  Dense     weight_root; /* U with R = U^T U, for the user's weight R */
} Equation;

/* The user's terms beside A and E. Any matrix may be NULL. */
typedef struct {
  AREForm form;
  Mat     B, Ct, Q, R, S;
} Terms;

/* weights.c: from the user's terms to the standard form, and back. The pencil comes first. */
PetscErrorCode EquationSetTerms(Equation *equation, const Terms *terms);
PetscErrorCode EquationConvertStart(const Equation *equation, Mat user_Z0, Mat user_Kt0, Dense *Z0, Dense *K0);
PetscErrorCode EquationUserGain(const Equation *equation, Dense gain, Dense Kt);
PetscErrorCode EquationFree(Equation *equation);

/* residual.c */
PetscErrorCode EquationGain(const Equation *equation, Dense Z, Dense *gain); /* E Z Z^T B */
PetscErrorCode EquationFeedback(const Equation *equation, Dense gain, Dense *K);
PetscErrorCode EquationResidual(const Equation *equation, Dense Z, PetscReal *relative);
PetscErrorCode EquationApplyResidual(const Equation *equation, Dense Z, Dense gain, Dense X, Dense *RX);

#endif
