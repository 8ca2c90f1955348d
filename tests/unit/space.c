/* A space that the solver has built, and all that it computes cheaply from it, against the explicit n x n versions. */
#include "plant.h"

static const PetscReal ROUNDING = 1e-10;
enum { DIMENSION = 16, NEWTON_STEPS = 3, SAMPLES = 40 };

typedef struct {
  Plant     plant;
  Dense     V;
  Projected projected;
  PetscReal scale; /* |R(0)|_F */
} Subject;

static PetscReal Residual(const Subject *subject, Dense Y)
{
  return Norm(PlantResidual(&subject->plant, Congruence(subject->V, Y))) / subject->scale;
}

/* A V = E V T + G H, with P^T E V = I, P^T G = 0 and G^T G = I. */
static PetscErrorCode CheckRelation(const Subject *subject)
{
  const Plant  *plant  = &subject->plant;
  const Space  *space  = &plant->are->space;
  const Pencil *pencil = &plant->are->equation.pencil;
  const Dense   V = subject->V, EV = Product(plant->E, V), AV = Product(plant->A, V), G = Gather(&pencil->layout, space->G);
  const Dense   Pt = DenseT(pencil->definite ? V : EV);

  PetscFunctionBeginUser;
  Expect(V.cols > DIMENSION / 2 && G.cols > 0 && G.cols <= 2 * plant->Ct.cols);
  ExpectBelow(Distance(AV, Sum(1, Product(EV, space->T), 1, Product(G, space->H))), ROUNDING * Norm(AV));
  ExpectBelow(Distance(Product(Pt, EV), Identity(V.cols)), ROUNDING);
  ExpectBelow(Distance(Outer(DenseT(G)), Identity(G.cols)), ROUNDING);
  ExpectBelow(Norm(Product(Pt, G)), 10 * ROUNDING); /* the space lets G drift by 1e-10 */
  ExpectBelow(Distance(Outer(Product(EV, space->c)), Outer(plant->Ct)), ROUNDING * subject->scale);
  ExpectBelow(Distance(space->b, Product(DenseT(V), plant->B)), ROUNDING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckResidualOfAnyIterate(const Subject *subject)
{
  const Dense half = Random(subject->V.cols, subject->V.cols), Y = Sum(0.1, half, 0.1, DenseT(half));
  PetscReal   cheap;

  PetscFunctionBeginUser;
  PetscCall(ProjectedResidualNorm(&subject->projected, Y, &cheap));
  ExpectBelow(PetscAbsReal(cheap / Residual(subject, Y) - 1), ROUNDING);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where |L| < |R|, which the forcing rules ask for, the length must beat a grid over (0, 2] and its own close neighbours. */
static PetscErrorCode CheckNewtonStep(const Subject *subject, Dense Y, const NewtonStep *step)
{
  const Plant    *plant = &subject->plant;
  const Dense     X     = Congruence(subject->V, Y);
  const Dense     L     = Sum(1, PlantResidual(plant, X), 1, PlantDerivative(plant, X, Congruence(subject->V, step->D)));
  const Dense     P     = plant->are->equation.pencil.definite ? subject->V : Product(plant->E, subject->V);
  const PetscReal after = Residual(subject, Sum(1, Y, step->length, step->D)), slack = ROUNDING * (1 + step->lyapunov);

  PetscFunctionBeginUser;
  ExpectBelow(Norm(Congruence(DenseT(P), L)), slack * subject->scale);
  ExpectBelow(PetscAbsReal(step->before - Residual(subject, Y)), slack);
  ExpectBelow(PetscAbsReal(step->lyapunov - Norm(L) / subject->scale), slack);
  ExpectBelow(PetscAbsReal(step->after - after), slack);
  Expect(step->length > 0 && step->length <= 2);
  for (int i = -2; i < SAMPLES && step->lyapunov < step->before; i++) {
    const PetscReal other = i < 0 ? PetscMin(step->length * (1 + (2 * i + 3) * 1e-3), 2) : 2.0 * (i + 1) / SAMPLES;

    ExpectBelow(after, Residual(subject, Sum(1, Y, other, step->D)) + slack);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNewtonSteps(const Subject *subject, Dense *Y)
{
  NewtonStep step = {0};

  PetscFunctionBeginUser;
  *Y = Zeros(subject->V.cols, subject->V.cols);
  for (int k = 0; k < NEWTON_STEPS; k++) {
    PetscCall(NewtonStepCompute(&subject->projected, *Y, &step));
    Expect(step.stable && (k || step.lyapunov < step.before));
    PetscCall(CheckNewtonStep(subject, *Y, &step));
    *Y = Sum(1, *Y, step.length, step.D);
  }
  PetscCall(NewtonStepFree(&step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Kleinman's step from a gain K: (G - K B^T) X E^T + E X (G - K B^T)^T + K K^T + Ct Ct^T = L. */
static PetscErrorCode CheckStepFromGain(const Subject *subject, Dense Y)
{
  const Plant *plant = &subject->plant;
  const Dense  X = Congruence(subject->V, Y), K = Product(plant->E, Product(X, plant->B));
  NewtonStep   step = {0};

  PetscFunctionBeginUser;
  PetscCall(NewtonStepFromGain(&subject->projected, Product(Y, subject->projected.b), &step));
  Expect(step.stable);

  const Dense L = Sum(1, PlantDerivative(plant, X, Congruence(subject->V, step.D)), 1, Outer(Beside(K, plant->Ct)));

  ExpectBelow(PetscAbsReal(step.lyapunov - Norm(L) / subject->scale), ROUNDING);
  ExpectBelow(PetscAbsReal(step.after - Residual(subject, step.D)), ROUNDING);
  PetscCall(NewtonStepFree(&step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The confirmed residual must be that of Z, also where Z is not the V L that the projected matrices describe. */
static PetscErrorCode CheckConfirmation(const Subject *subject, Dense Y)
{
  const Equation *equation = &subject->plant.are->equation;
  const PetscReal errors[] = {0, 1e-2, 1};
  Dense           L = {0}, gain = {0};
  PetscReal       model;

  PetscFunctionBeginUser;
  PetscCall(ProjectedTruncate(&subject->projected, Y,
                              &(Truncation){.target = 1, .tol = 1, .share = 0.5, .directions = DenseColumns(Y, 0, 0)}, &L, &model));
  ExpectBelow(PetscAbsReal(model - Residual(subject, Outer(L))), ROUNDING);
  Expect(L.cols < Y.cols);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(errors); i++) {
    const Dense Z         = Product(subject->V, L);
    PetscReal   confirmed = model;

    AT(Z, Z.rows - 1, 0) += errors[i];

    const Dense     own   = Own(&equation->pencil.layout, Z);
    const PetscReal exact = Norm(PlantResidual(&subject->plant, Outer(Z))) / subject->scale;

    PetscCall(EquationGain(equation, own, &gain));
    PetscCall(SpaceConfirm(&subject->plant.are->space, &subject->projected, L, own, gain, 1.01 * model, &confirmed));
    ExpectBelow(PetscAbsReal(confirmed - exact), errors[i] < 1 ? 0.05 * exact : ROUNDING);
    Expect(errors[i] < 1 || confirmed > 2 * model);
  }
  PetscCall(DenseFree(&L, &gain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpace(ARESpace kind, MassKind mass, DriftKind drift)
{
  Subject subject = {0};
  Dense   Y;

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s space, mass %d, drift %d\n", ARESpaces[kind], (int)mass, (int)drift));
  PetscCall(PlantCreate(mass, drift, &subject.plant));
  PetscCall(ARESetSpace(subject.plant.are, kind));
  PetscCall(ARESetTolerances(subject.plant.are, 1e-14, PETSC_DEFAULT, DIMENSION));
  PetscCall(ARESolve(subject.plant.are));
  PetscCall(SpaceProject(&subject.plant.are->space, &subject.projected));
  subject.V     = PlantBasis(&subject.plant, &subject.plant.are->space.V);
  subject.scale = Norm(Outer(subject.plant.Ct));
  PetscCall(CheckRelation(&subject));
  PetscCall(CheckResidualOfAnyIterate(&subject));
  PetscCall(CheckNewtonSteps(&subject, &Y));
  PetscCall(CheckStepFromGain(&subject, Y));
  PetscCall(CheckConfirmation(&subject, Y));
  PetscCall(ProjectedFree(&subject.projected));
  PetscCall(AREDestroy(&subject.plant.are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* G stays free of divergence, although its errors grow while the residual falls, here as far as it can. */
static PetscErrorCode CheckFlow(ARESpace kind)
{
  Plant plant;
  Dense divergence;

  PetscFunctionBeginUser;
  PetscCall(PlantCreateFlow(&plant, &divergence));
  PetscCall(ARESetSpace(plant.are, kind));
  PetscCall(ARESetTolerances(plant.are, 1e-17, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ARESolve(plant.are));

  const Dense G = Gather(&plant.are->equation.pencil.layout, plant.are->space.G);

  Expect(G.cols > 0);
  ExpectBelow(Norm(Product(divergence, G)), 1e-7 * Norm(divergence));
  PetscCall(AREDestroy(&plant.are));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  for (ARESpace kind = ARE_SPACE_AUTO; kind <= ARE_SPACE_RATIONAL; kind++)
    for (MassKind mass = MASS_NONE; mass < MASS_KINDS; mass++)
      for (DriftKind drift = DRIFT_SYMMETRIC; drift < DRIFT_KINDS; drift++) PetscCall(CheckSpace(kind, mass, drift));
  for (ARESpace kind = ARE_SPACE_AUTO; kind <= ARE_SPACE_RATIONAL; kind++) PetscCall(CheckFlow(kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char *argv[])
{
  return TestMain(argc, argv, Test);
}
