#include "system.h"

System Rod(PetscInt n, int flags)
{
  const double diffusion = PetscSqr(n + 1.0) / 10, drift = flags & DRIFT ? (n + 1.0) / 4 : 0, growth = flags & UNSTABLE ? 3 : 0;
  System       system = {.A  = Tridiagonal(n, diffusion + drift, growth - 2 * diffusion, diffusion - drift),
                         .B  = Random(n, ROD_INPUTS, 1),
                         .Ct = Random(n, ROD_OUTPUTS, 2)};

  if (flags & MASS) system.E = Tridiagonal(n, 0.2, 0.8, 0.2);
  if (flags & SKEW_MASS) system.E = Tridiagonal(n, 0.1, 0.8, 0.3);
  return system;
}

static Table Definite(PetscInt n, unsigned seed)
{
  const Table root = Random(n, n, seed);

  return Add(Identity(n), 1, Mul(root, T(root)));
}

/* Q >= I, R >= I and S = C^T N with |N| < 1 make the constant term semidefinite. */
System Weighted(System system, AREForm form)
{
  const Table constant = form == ARE_FORM_FILTER ? system.B : system.Ct, quadratic = form == ARE_FORM_FILTER ? system.Ct : system.B;
  const Table N = Random(constant.cols, quadratic.cols, 5);

  system.form = form;
  system.Q    = Definite(constant.cols, 3);
  system.R    = Definite(quadratic.cols, 4);
  system.S    = Mul(constant, Scale(0.7 / Norm(N), N));
  return system;
}

void SetTall(ARE are, Spread spread, const System *system)
{
  const Spread small = {spread.comm, PETSC_DECIDE, 0};
  Mat          M[]   = {ToMat(spread, system->B, MATDENSE), ToMat(spread, system->Ct, MATDENSE), ToMat(small, system->Q, MATDENSE),
                        ToMat(small, system->R, MATDENSE), ToMat(spread, system->S, MATDENSE)};

  Do(ARESetForm(are, system->form));
  Do(ARESetInputOutput(are, M[0], M[1]));
  Do(ARESetWeights(are, M[2], M[3], M[4]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(M); i++) Do(MatDestroy(&M[i]));
}

void SetSystem(ARE are, Spread spread, const System *system)
{
  Mat A = ToMat(spread, system->A, MATAIJ), E = ToMat(spread, system->E, MATAIJ);

  Do(ARESetOperators(are, A, E));
  Do(MatDestroy(&A));
  Do(MatDestroy(&E));
  SetTall(are, spread, system);
}

ARE CreateSolver(Spread spread, const System *system)
{
  ARE are;

  Do(ARECreate(spread.comm, &are));
  SetSystem(are, spread, system);
  return are;
}

AREConvergedReason Reason(ARE are)
{
  AREConvergedReason reason;

  Do(AREGetConvergedReason(are, &reason));
  return reason;
}

Table Factor(ARE are)
{
  Mat Z;

  Do(AREGetFactor(are, &Z));
  return FromMat(Z);
}

Table Gain(ARE are)
{
  Mat Kt;

  Do(AREGetGain(are, &Kt));
  return FromMat(Kt);
}

/* The same equation in the control form, with every default written out. */
static System AsControl(const System *given)
{
  const PetscInt n      = given->A.rows;
  System         system = *given;

  if (!system.E.entries) system.E = Identity(n);
  if (system.form != ARE_FORM_CONTROL) {
    system.A = T(system.A);
    system.E = T(system.E);
  }
  if (system.form == ARE_FORM_FILTER) {
    system.B  = given->Ct;
    system.Ct = given->B;
  }
  if (!system.B.entries) system.B = Zeros(n, 0);
  if (!system.Q.entries) system.Q = Identity(system.Ct.cols);
  if (!system.R.entries) system.R = Identity(system.B.cols);
  if (!system.S.entries) system.S = Zeros(n, system.B.cols);
  system.form = ARE_FORM_CONTROL;
  return system;
}

Table GainOf(const System *system, Table Z)
{
  const System s = AsControl(system);

  return T(Solve(s.R, T(Add(s.S, 1, Mul(T(s.E), Mul(Z, Mul(T(Z), s.B)))))));
}

static Table LeftHandSide(const System *s, Table Z)
{
  const Table linear = Mul(Mul(T(s->A), Z), T(Mul(T(s->E), Z))), Kt = GainOf(s, Z);

  return Add(Add(Add(linear, 1, T(linear)), -1, Mul(Mul(Kt, s->R), T(Kt))), 1, Mul(Mul(s->Ct, s->Q), T(s->Ct)));
}

double ResidualOf(const System *system, Table Z)
{
  const System s = AsControl(system);

  return Norm(LeftHandSide(&s, Z)) / Norm(LeftHandSide(&s, Zeros(Z.rows, 0)));
}

Table ClosedLoopOf(const System *system, Table gain)
{
  const System s    = AsControl(system);
  const Table  loop = Add(s.A, -1, Mul(s.B, T(gain)));

  return system->form == ARE_FORM_FILTER ? T(loop) : loop;
}

/* The pencil is stable if and only if some power of its Cayley transform has a norm below one. */
static bool IsStable(Table A, Table E)
{
  enum { MOST_SQUARINGS = 24 };
  const double shift = Norm(A) / Norm(E) / 20;
  Table        power = Solve(Add(A, -shift, E), Add(A, shift, E));

  for (int i = 0; i < MOST_SQUARINGS && Norm(power) >= 1; i++) power = Mul(power, power);
  return Norm(power) < 1;
}

void CheckSolution(ARE are, const System *system, const char file[], int line)
{
  const double rounding = 1e-12; /* of the residual written out */
  const System control  = AsControl(system);
  PetscReal    tol, reported;
  PetscMPIInt  rank;

  if (Reason(are) != ARE_CONVERGED_TOL) Fail(file, line, "the reason is %s", AREConvergedReasons[Reason(are)]);
  Do(AREGetTolerances(are, &tol, NULL, NULL));
  Do(AREGetResidual(are, &reported));
  Do(MPI_Comm_rank(PetscObjectComm((PetscObject)are), &rank));

  const Table Z = Factor(are), gain = Gain(are);

  if (rank) return;

  const double residual = ResidualOf(system, Z);

  Compare(residual, tol, "the residual", file, line);
  Compare(fabs(reported - residual), 0.05 * residual + rounding, "the error of the reported residual", file, line);
  Compare(Distance(gain, GainOf(system, Z)), rounding, "the error of the gain", file, line);
  if (!IsStable(ClosedLoopOf(&control, gain), control.E)) Fail(file, line, "the closed loop is unstable");
}

Mat InsideShell(Mat shell)
{
  Mat M;

  Do(MatShellGetContext(shell, (void *)&M));
  return M;
}

static PetscErrorCode ShellMult(Mat shell, Vec x, Vec y)
{
  return MatMult(InsideShell(shell), x, y);
}

static PetscErrorCode ShellMultTranspose(Mat shell, Vec x, Vec y)
{
  return MatMultTranspose(InsideShell(shell), x, y);
}

static PetscErrorCode ShellDestroy(Mat shell)
{
  Mat M = InsideShell(shell);

  return MatDestroy(&M);
}

Mat Shell(Mat M, int operations)
{
  Mat      shell;
  PetscInt rows, cols;

  if (!M) return NULL;
  Do(MatGetLocalSize(M, &rows, &cols));
  Do(MatCreateShell(PetscObjectComm((PetscObject)M), rows, cols, PETSC_DETERMINE, PETSC_DETERMINE, M, &shell));
  if (operations & MULT) Do(MatShellSetOperation(shell, MATOP_MULT, ParricShellOperation(ShellMult)));
  if (operations & MULT_TRANSPOSE) Do(MatShellSetOperation(shell, MATOP_MULT_TRANSPOSE, ParricShellOperation(ShellMultTranspose)));
  Do(MatShellSetOperation(shell, MATOP_DESTROY, ParricShellOperation(ShellDestroy)));
  return shell;
}

PetscErrorCode SolveDensely(PetscReal s, PetscBool transpose, PetscReal rtol, Mat F, Mat X, PetscBool *failed, void *ctx)
{
  const System *system  = ctx;
  const Table   shifted = Add(Scale(-1, system->A), s, system->E.entries ? system->E : Identity(system->A.rows));

  Expect(s >= 0 && rtol > 0 && rtol < 1 && !*failed);
  Expect(transpose == (system->form == ARE_FORM_CONTROL));
  Fill(X, Solve(transpose ? T(shifted) : shifted, FromMat(F)));
  return PETSC_SUCCESS;
}
