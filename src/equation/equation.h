/* The standard form, which is all that the methods see. With G = A - F B^T,

     R(X) = G X E^T + E X G^T - E X B B^T X E^T + Ct Ct^T = 0.

   F comes from a cross term, and has no columns without one. B has none in a Lyapunov equation.

   The equation is in balanced units. With the diagonal matrices `left` and `right`, it has

     left A right,   left E right,   left Ct,   left F,   right B   in place of the user's A, E, Ct, F and B,

   so the user's Z is right Z, the user's gain is left^-1 gain, and the user's residual is left^-1 R(X) left^-1. */
#ifndef PARRIC_EQUATION_H
#define PARRIC_EQUATION_H

#include "pencil/pencil.h"

typedef struct {
  Pencil    pencil;
  Dense     B, Ct, F;             /* tall */
  Dense     whole_B, feedthrough; /* of a descriptor system: B before the elimination, and what that left between input and output */
  PetscReal constant;             /* |R(0)|_F */
  Dense     weight_root;          /* U with R = U^T U, for the user's weight R */
  Dense     left, right;          /* tall: the diagonals; without columns if nothing is scaled */
  PetscReal user_constant;        /* |R(0)|_F in the user's units */
} Equation;

static inline PetscBool EquationIsScaled(const Equation *equation)
{
  return (PetscBool)(equation->left.cols > 0);
}

/* A weight is symmetric up to rounding if it differs from its transpose by this share, as after a file with 8 digits. */
static const PetscReal WEIGHT_ASYMMETRY = 1e-7;

/* The user's terms beside A and E. Any matrix may be NULL. */
typedef struct {
  AREForm form;
  Mat     B, Ct, Q, R, S;
} Terms;

/* weights.c: from the user's terms to the standard form, and back. The pencil's layout comes first. */
PetscErrorCode EquationReadTerms(Equation *equation, const Terms *terms); /* leaves them in the user's units */
PetscErrorCode EquationFinishTerms(Equation *equation, AREForm form);
PetscErrorCode EquationConvertStart(const Equation *equation, Mat user_Z0, Mat user_Kt0, Dense *Z0, Dense *K0);
PetscErrorCode EquationUserGain(const Equation *equation, Dense gain, Dense Kt);
PetscErrorCode EquationFree(Equation *equation);

/* state_weight.c */
PetscErrorCode StateWeightFactor(const Layout *layout, Mat Q, AREForm form, Dense *W);

/* balance.c. */
PetscErrorCode EquationBalance(Equation *equation, Mat A, Mat E, PetscBool transpose, PetscBool keep, PetscBool *changed);
PetscErrorCode EquationBalanceStructure(Equation *equation);
PetscErrorCode EquationScaleOperator(const Equation *equation, Mat M, PetscBool transpose, Mat *scaled);

/* residual.c. Arguments are in balanced units, unless they are named the user's. */
PetscErrorCode EquationGain(const Equation *equation, Dense Z, Dense *gain); /* E Z Z^T B */
PetscErrorCode EquationFeedback(const Equation *equation, Dense gain, Dense *K);
PetscErrorCode EquationResidual(const Equation *equation, Dense Z, PetscReal *relative);
PetscErrorCode EquationUserResidual(const Equation *equation, Dense Z, PetscReal *relative); /* the same in the user's units */
PetscErrorCode EquationResidualOfUserFactor(const Equation *equation, Dense user_Z, PetscReal *relative);
PetscErrorCode EquationUserSquareNorm(const Equation *equation, Dense W, PetscReal *norm); /* of a residual W W^T, not relative */
PetscErrorCode EquationApplyResidual(const Equation *equation, Dense Z, Dense gain, Dense X, Dense *RX);

#endif
