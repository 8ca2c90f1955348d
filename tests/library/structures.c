/* Descriptor and second-order systems: the closed loop, any row layout, and solving again. */
#include "support/system.h"

enum { N = 12, ALGEBRAIC = 3, STATES = N - ALGEBRAIC };

/* The columns first, ..., first + count - 1 of the identity of order n. */
static Table Select(PetscInt n, PetscInt first, PetscInt count)
{
  const Table S = Zeros(n, count);

  for (PetscInt j = 0; j < count; j++) ENTRY(S, first + j, j) = 1;
  return S;
}

static Table Block(Table rows, Table M, Table columns)
{
  return Mul(T(rows), Mul(M, columns));
}

/* A rod whose last cells have no mass. Its inputs and outputs reach them. */
static System MasslessEnd(AREForm form)
{
  const Table one    = Select(N, 0, STATES);
  System      system = Rod(N, DRIFT | MASS);

  system.E    = Block(T(one), Block(one, system.E, one), T(one));
  system.B    = Scale(30, system.B);
  system.form = form;
  return system;
}

/* The ordinary system of the control form, with its feedthrough in R and S. */
static System Eliminated(const System *system)
{
  const Table one = Select(N, 0, STATES), two = Select(N, STATES, ALGEBRAIC), A = system->A;
  const Table inverse = Mul(two, Solve(Block(two, A, two), T(two))), states = Add(one, -1, Mul(inverse, Mul(A, one)));
  const Table U = Scale(-1, Mul(inverse, system->B)), D = Mul(T(system->Ct), U), Ct = Mul(T(states), system->Ct);

  return (System){.A  = Block(one, A, states),
                  .E  = Block(one, system->E, one),
                  .B  = Mul(T(one), Add(system->B, 1, Mul(A, U))),
                  .Ct = Ct,
                  .R  = Add(Identity(D.cols), 1, Mul(T(D), D)),
                  .S  = Mul(Ct, D)};
}

static void ExpectStructure(ARE are, AREStructure structure, PetscInt order)
{
  AREStructure found;
  PetscInt     found_order;

  Do(AREGetStructure(are, &found, &found_order));
  Expect(found == structure && found_order == order);
}

static void ExpectSolvesEliminated(ARE are, const System *system)
{
  const System ordinary = Eliminated(system);
  const Table  one      = Select(N, 0, STATES);

  Do(ARESolve(are));
  Expect(Reason(are) == ARE_CONVERGED_TOL);
  ExpectStructure(are, ARE_STRUCTURE_INDEX1, STATES);
  ExpectBelow(ResidualOf(&ordinary, Mul(T(one), Factor(are))), 1e-8);
  ExpectBelow(Distance(Gain(are), Mul(one, GainOf(&ordinary, Mul(T(one), Factor(are))))), 1e-12);
}

static void ClosedLoopHasTheWholeB(void)
{
  for (AREForm form = ARE_FORM_CONTROL; form <= ARE_FORM_TRANSPOSED; form++) {
    const System system = MasslessEnd(form);
    const Table  x      = Random(N, 1, 8);
    ARE          are    = CreateSolver(WORLD, &system);
    Mat          loop;

    Variant("%s", AREForms[form]);
    Do(ARESolve(are));
    Do(ARECreateClosedLoop(are, &loop));
    ExpectBelow(Distance(Product(loop, false, x), Mul(ClosedLoopOf(&system, Gain(are)), x)), 1e-13);
    Do(MatDestroy(&loop));
    Do(AREDestroy(&are));
  }
}

/* One rank has all rows, or just the algebraic ones. */
static void AnyRowLayout(void)
{
  const System   system = MasslessEnd(ARE_FORM_CONTROL);
  const PetscInt last   = Ranks() - 1;
  const PetscInt rows[] = {Rank() == last ? N : 0, (Rank() == 0 ? STATES : 0) + (Rank() == last ? ALGEBRAIC : 0)};

  for (int i = 0; i < 2; i++) {
    ARE are = CreateSolver((Spread){PETSC_COMM_WORLD, rows[i], 0}, &system);

    ExpectSolvesEliminated(are, &system);
    Do(AREDestroy(&are));
  }
}

/* The matrices change in place, so their zeros stay stored. */
static void TheStructureFollowsTheValues(void)
{
  const System regular = Rod(N, DRIFT | MASS);
  System       system  = MasslessEnd(ARE_FORM_CONTROL);
  ARE          are     = CreateSolver(WORLD, &regular);
  Mat          A, E;

  ExpectSolves(are, &regular);
  Do(AREGetOperators(are, &A, &E));
  Do(MatZeroEntries(E));
  ExpectError(ARESolve(are), "has no state");
  Fill(E, system.E);
  SetTall(are, WORLD, &system);
  ExpectSolvesEliminated(are, &system);
  system.Ct = Random(N, 4, 2);
  SetTall(are, WORLD, &system);
  ExpectSolvesEliminated(are, &system);
  system.A = Scale(2, system.A);
  Do(MatScale(A, 2));
  ExpectSolvesEliminated(are, &system);
  Do(MatScale(A, 0.5));
  Fill(E, regular.E);
  SetTall(are, WORLD, &regular);
  ExpectSolves(are, &regular);
  ExpectStructure(are, ARE_STRUCTURE_REGULAR, N);
  Do(AREDestroy(&are));
}

enum { MASS_MATRIX, DAMPING, STIFFNESS, FORCES, POSITIONS, VELOCITIES, PARTS };

static System FirstOrderForm(const Table parts[PARTS], AREForm form)
{
  const Table q = Select(2 * N, 0, N), v = Select(2 * N, N, N);
  const Table forces = Add(Mul(parts[STIFFNESS], T(q)), 1, Mul(parts[DAMPING], T(v)));

  return (System){.form = form,
                  .A    = Add(Mul(q, T(v)), -1, Mul(v, forces)),
                  .E    = Add(Mul(q, T(q)), 1, Block(T(v), parts[MASS_MATRIX], T(v))),
                  .B    = Mul(v, parts[FORCES]),
                  .Ct   = Add(Mul(q, parts[POSITIONS]), 1, Mul(v, parts[VELOCITIES]))};
}

/* With the solver's own KSP, which then has half the order, and without. */
static void SecondOrderFollowsItsMatrices(void)
{
  for (int own_ksp = 0; own_ksp < 2; own_ksp++) {
    Table parts[PARTS] = {Tridiagonal(N, 1, 4, 1),   Tridiagonal(N, -0.5, 0.1, 0.5),
                          Tridiagonal(N, -1, 2, -1), Random(N, 2, 1),
                          Random(N, 3, 2),           Random(N, 3, 3)};
    Mat   given[PARTS], K;
    ARE   are;
    KSP   ksp;

    for (int i = 0; i < PARTS; i++) given[i] = ToMat(WORLD, parts[i], i <= STIFFNESS ? MATAIJ : MATDENSE);
    Do(ARECreate(PETSC_COMM_WORLD, &are));
    if (own_ksp) Do(AREGetKSP(are, &ksp));
    ExpectError(ARESetSecondOrder(are, given[0], given[FORCES], given[2], NULL, NULL, NULL), "D is 12 x 2, but M has 12 rows");
    Do(ARESetSecondOrder(are, given[0], given[1], given[2], given[3], given[4], given[5]));
    for (int i = 0; i < PARTS; i++) Do(MatDestroy(&given[i]));
    for (int round = 0; round < 4; round++) {
      const System system = FirstOrderForm(parts, round == 3 ? ARE_FORM_FILTER : ARE_FORM_CONTROL);

      Variant("own KSP %d, round %d", own_ksp, round);
      Do(ARESetForm(are, system.form));
      ExpectSolves(are, &system);
      ExpectStructure(are, ARE_STRUCTURE_SECOND_ORDER, 2 * N);
      Do(AREGetSecondOrder(are, NULL, NULL, &K, NULL, NULL, NULL));
      if (round == 1) Do(MatScale(K, 9));
      if (round == 1) parts[STIFFNESS] = Scale(9, parts[STIFFNESS]);
    }

    const System rod = Rod(2 * N, MASS);

    SetSystem(are, WORLD, &rod);
    ExpectSolves(are, &rod);
    Do(AREDestroy(&are));
  }
}

int main(int argc, char **argv)
{
  return RUN_CASES(CASE(ClosedLoopHasTheWholeB), CASE(AnyRowLayout), CASE(TheStructureFollowsTheValues),
                   CASE(SecondOrderFollowsItsMatrices));
}
