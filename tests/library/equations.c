/* Forms, weights, methods and starts. */
#include "support/system.h"

static const AREType TYPES[] = {AREPNK, AREGALERKIN, ARERADI};

/* 2 a e x - (e b x + s)^2 / r + q c^2 = 0 is a quadratic for k = e b x + s, with the gain k / r. */
static void ScalarEquationHasItsClosedForm(void)
{
  const double a = 3, e = 2, b = 0.5, c = 4, q = 0.25, r = 9, s = 1.5;
  const double k      = a * r / b + sqrt(PetscSqr(a * r / b) + r * (q * c * c - 2 * a * s / b));
  const Table  one    = Identity(1);
  const System system = {ARE_FORM_CONTROL, Scale(a, one), Scale(e, one), Scale(b, one),
                         Scale(c, one),    Scale(q, one), Scale(r, one), Scale(s, one)};
  ARE          are    = CreateSolver(WORLD, &system);

  Do(ARESetTolerances(are, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT));
  ExpectSolves(are, &system);
  ExpectBelow(Distance(Gain(are), Scale(k / r, one)), 1e-12);
  ExpectBelow(Distance(Mul(Factor(are), T(Factor(are))), Scale((k - s) / (e * b), one)), 1e-12);
  Do(AREDestroy(&are));
}

static void EveryFormAndMethodWithWeights(void)
{
  for (AREForm form = ARE_FORM_CONTROL; form <= ARE_FORM_TRANSPOSED; form++)
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(TYPES); i++) {
      const System system = Weighted(Rod(ORDER, DRIFT | SKEW_MASS), form);
      ARE          are    = CreateSolver(WORLD, &system);

      Variant("%s %s", AREForms[form], TYPES[i]);
      Do(ARESetType(are, TYPES[i]));
      ExpectSolves(are, &system);
      Do(AREDestroy(&are));
    }
}

static void UnstablePlantInEverySpace(void)
{
  for (ARESpace space = ARE_SPACE_AUTO; space <= ARE_SPACE_RATIONAL; space++) {
    const System system = Weighted(Rod(ORDER, DRIFT | MASS | UNSTABLE), (AREForm)space);
    ARE          are    = CreateSolver(WORLD, &system);

    Variant("%s", ARESpaces[space]);
    Do(ARESetSpace(are, space));
    ExpectSolves(are, &system);
    Do(AREDestroy(&are));
  }
}

static void LyapunovInEveryForm(void)
{
  for (AREForm form = ARE_FORM_CONTROL; form <= ARE_FORM_TRANSPOSED; form++) {
    System system = Weighted(Rod(ORDER, DRIFT | MASS), form);

    system.R = system.S                                 = (Table){0};
    *(form == ARE_FORM_FILTER ? &system.Ct : &system.B) = (Table){0};

    ARE are = CreateSolver(WORLD, &system);

    Variant("%s", AREForms[form]);
    ExpectSolves(are, &system);
    Expect(Gain(are).cols == 0);
    Do(AREDestroy(&are));
  }
}

static void SemidefiniteAndNearlySymmetricWeights(void)
{
  const Table v      = Random(ROD_OUTPUTS, 1, 9);
  System      system = Weighted(Rod(ORDER, 0), ARE_FORM_CONTROL);

  system.S = (Table){0};
  system.Q = Mul(v, T(v));
  ENTRY(system.Q, 0, 1) *= 1 + 1e-15;
  ENTRY(system.R, 2, 0) *= 1 - 1e-14;

  ARE are = CreateSolver(WORLD, &system);

  ExpectSolves(are, &system);
  Do(AREDestroy(&are));
}

/* The results of one solve, still borrowed, start the next for other weights. radi needs a start if A is unstable. */
static void StartsFromEarlierResults(void)
{
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(TYPES); i++) {
    System             system = Weighted(Rod(ORDER, DRIFT | MASS | UNSTABLE), i < 3 ? ARE_FORM_CONTROL : ARE_FORM_FILTER);
    ARE                are    = CreateSolver(WORLD, &system);
    Mat                start, kept;
    PetscInt           count;
    const char *const *notes;

    Variant("%s from a %s", TYPES[i / 2], i % 2 ? "gain" : "factor");
    Do(ARESolve(are));
    Do((i % 2 ? AREGetGain : AREGetFactor)(are, &start));
    Do((i % 2 ? ARESetInitialGain : ARESetInitialFactor)(are, start));
    Do((i % 2 ? AREGetInitialGain : AREGetInitialFactor)(are, &kept));
    Expect(kept == start);
    system.Q = Scale(2, system.Q);
    SetTall(are, WORLD, &system);
    Do(ARESetType(are, TYPES[i / 2]));
    ExpectSolves(are, &system);
    Do(AREGetNotes(are, &count, &notes));
    for (PetscInt k = 0; k < count; k++) ExpectText(notes[k], "no MUMPS"); /* the start was used */
    Do(AREDestroy(&are));
  }
}

static void StartThatDoesNotStabilizeIsNoted(void)
{
  const System       system = Rod(ORDER, UNSTABLE);
  ARE                are    = CreateSolver(WORLD, &system);
  Mat                zero   = ToMat(WORLD, Zeros(ORDER, ROD_INPUTS), MATDENSE);
  const char *const *notes;
  PetscInt           count;

  Do(ARESetInitialGain(are, zero));
  ExpectSolves(are, &system);
  Do(AREGetNotes(are, &count, &notes));
  Expect(count > 0);
  ExpectText(notes[0], "does not stabilize");
  Do(MatDestroy(&zero));
  Do(AREDestroy(&are));
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(ScalarEquationHasItsClosedForm), CASE(EveryFormAndMethodWithWeights), CASE(UnstablePlantInEverySpace),
                   CASE(LyapunovInEveryForm), CASE(SemidefiniteAndNearlySymmetricWeights), CASE(StartsFromEarlierResults),
                   CASE(StartThatDoesNotStabilizeIsNoted));
}
