#include "cli/plan.h"

#include "io/catalog.h"
#include "io/number.h"
#include "io/str.h"

#include <inttypes.h>

/* The limits on p + q. Each step adds q columns to a dense basis, and the projected equations are dense and serial. */
enum { MAX_PORTS_SMALL_SYSTEM = 12000, MAX_PORTS = 2000, MAX_START_COLUMNS = 12000 };

typedef struct {
  Plan          *plan;
  const Options *options;
  Catalog       *catalog; /* NULL without -system */
  bool           filter;
  Role           constant, quadratic; /* the matrices of those terms: C and B, or in the filter form B and C */
  int64_t        n;
  bool           second_order; /* n is then twice the order of M */
} Planner;

static char *NewNote(Plan *plan)
{
  return plan->notes[plan->note_count++];
}

static bool IsLeftOut(const Planner *planner, Role role)
{
  return role >= ROLE_E && role <= ROLE_CV && role != ROLE_M && role != ROLE_K && strcmp(planner->options->matrix[role], "none") == 0;
}

/* The order of the system's square matrices. */
static int64_t Order(const Planner *planner)
{
  return planner->second_order ? planner->n / 2 : planner->n;
}

static bool CatalogHas(const Catalog *catalog, const char *role)
{
  for (size_t i = 0; catalog && i < catalog->count; i++)
    if (strcasecmp(catalog->items[i].role, role) == 0) return true;
  return false;
}

static bool FindSource(const Planner *planner, Role role, Source *source)
{
  const char       *argument = planner->options->matrix[role];
  const char *const starts[] = {role_names[role], role == ROLE_X0 ? "Z" : "K", role == ROLE_K0 ? "L" : NULL, NULL};
  const char *const others[] = {role_names[role], role == ROLE_E ? "M" : NULL, NULL};

  *source = (Source){0};
  if (IsLeftOut(planner, role)) return true;
  if (*argument) return SourceResolve(source, argument, role >= ROLE_X0 ? starts : others, &planner->plan->fault);
  if (!planner->catalog || role > ROLE_CV) return true;
  if (role == ROLE_C && planner->second_order && CatalogHas(planner->catalog, "Cp")) return CatalogFind(planner->catalog, "Cp", source);
  return role == ROLE_E ? CatalogFindMass(planner->catalog, planner->n, source) : CatalogFind(planner->catalog, role_names[role], source);
}

static void TakeFromModel(const Planner *planner, Role role)
{
  const Model    *model = &planner->options->model;
  const ModelInfo info  = ModelGetInfo(model);
  const int64_t   order = (int64_t)info.n, cols = role == ROLE_B ? model->inputs : role == ROLE_C ? model->outputs : order;
  Reader         *reader = &planner->plan->readers[role];

  if (cols > 0 && (role != ROLE_E || info.has_mass)) planner->plan->shapes[role] = (Shape){ORIGIN_MODEL, order, cols, false, false};
  StrFormat(reader->name, sizeof reader->name, "model %s, n0 = %" PetscInt_FMT ", seed %" PetscInt_FMT, info.name, model->n0, model->seed);
}

/* Returns whether the matrix comes from a file, whose sizes are then known. */
static bool Open(const Planner *planner, Role role)
{
  Plan   *plan   = planner->plan;
  Reader *reader = &plan->readers[role];
  Source  source;

  if (plan->fault.raised || !FindSource(planner, role, &source)) return false;
  if (!*source.path) {
    if (planner->options->model.type && role <= ROLE_C && !IsLeftOut(planner, role)) TakeFromModel(planner, role);
    return false;
  }
  if (!ReaderOpen(reader, &source, &plan->fault)) return false;
  if (*reader->note) StrFormat(NewNote(plan), MESSAGE_LENGTH, "%s (%s): %s", role_names[role], reader->name, reader->note);
  if (PetscMax(reader->rows, reader->cols) >= PETSC_MAX_INT)
    return Fail(&plan->fault, "%s: the header claims %" PRId64 " x %" PRId64 ", too large for PETSc's %d-bit indices (PetscInt)",
                reader->name, reader->rows, reader->cols, (int)(CHAR_BIT * sizeof(PetscInt)));
  plan->shapes[role] = (Shape){ORIGIN_READER, reader->rows, reader->cols, false, false};
  return true;
}

static void Misfit(const Planner *planner, Role role, const char *need)
{
  const Reader *reader = &planner->plan->readers[role];

  FaultRaise(&planner->plan->fault, "the sizes do not fit: %s (%s) is %" PRId64 " x %" PRId64 ", but it must %s", role_names[role],
             reader->name, reader->rows, reader->cols, need);
}

static void RequireSquare(const Planner *planner, Role role, int64_t size, Role because_of)
{
  const Shape *shape = &planner->plan->shapes[role];
  char         need[MESSAGE_LENGTH];

  StrFormat(need, sizeof need, "be %" PRId64 " x %" PRId64 " to match %s (%s)", size, size, role_names[because_of],
            planner->plan->readers[because_of].name);
  if (role == ROLE_Q && shape->rows == planner->n && shape->cols == planner->n)
    StrAppend(need, sizeof need, "; for a Q of order n, add -%s none", role_names[because_of]);
  if (shape->rows != size || shape->cols != size) Misfit(planner, role, need);
}

/* wide tells that the matrix is by convention written with n columns, as C is. cols is negative if any count will do. */
static void RequireTall(const Planner *planner, Role role, bool wide, int64_t cols)
{
  Plan         *plan   = planner->plan;
  const Reader *reader = &plan->readers[role];
  const Role    leader = planner->second_order ? ROLE_M : ROLE_A;
  const int64_t n      = role <= ROLE_CV ? Order(planner) : planner->n;
  const bool    as_is  = reader->rows == n && (cols < 0 || reader->cols == cols);
  const bool    turned = reader->cols == n && (cols < 0 || reader->rows == cols);
  char          need[MESSAGE_LENGTH];

  if (!as_is && !turned) {
    if (cols < 0 && n != Order(planner)) StrFormat(need, sizeof need, "have %" PRId64 " rows, for the positions and the velocities", n);
    else if (cols < 0)
      StrFormat(need, sizeof need, "have %" PRId64 " %s to match %s (%s)", n, wide ? "columns" : "rows", role_names[leader],
                plan->readers[leader].name);
    else
      StrFormat(need, sizeof need, "be %" PRId64 " x %" PRId64 " to match %s and %s", wide ? cols : n, wide ? n : cols,
                n != Order(planner) ? "the positions, the velocities" : role_names[leader],
                role_names[role == ROLE_CV ? ROLE_C : planner->quadratic]);
    Misfit(planner, role, need);
    return;
  }
  const bool transpose = wide ? turned : !as_is;
  plan->shapes[role]   = (Shape){ORIGIN_READER, n, transpose ? reader->rows : reader->cols, transpose, false};
  if (transpose != wide)
    StrFormat(NewNote(plan), MESSAGE_LENGTH, "%s (%s) is %" PRId64 " x %" PRId64 ", so it is taken as stored transposed", role_names[role],
              reader->name, reader->rows, reader->cols);
}

static void RaiseMissing(const Planner *planner, Role role)
{
  if (planner->catalog && !IsLeftOut(planner, role) && role != ROLE_M && role != ROLE_K)
    CatalogRaiseMissing(planner->catalog, role_names[role]);
  FaultRaise(&planner->plan->fault, "the %s equation needs the matrix %s; give it with -%s FILE%s", planner->filter ? "filter" : "control",
             role_names[role], RoleOption(role), role == planner->constant ? ", or give a -Q of order n" : "");
}

static bool IsGiven(const Planner *planner, Role role)
{
  return *planner->options->matrix[role] != '\0';
}

static bool IsSecondOrder(const Planner *planner)
{
  const Catalog *catalog = planner->catalog;

  if (planner->options->model.type) return ModelGetInfo(&planner->options->model).second_order;
  if (IsGiven(planner, ROLE_M) || IsGiven(planner, ROLE_K)) return true;
  return !IsGiven(planner, ROLE_A) && !CatalogHas(catalog, "A") && CatalogHas(catalog, "M") && CatalogHas(catalog, "K");
}

/* Some collections call the damping E, so such a matrix is not passed over in silence. */
static bool PlanStructure(Planner *planner)
{
  Plan        *plan = planner->plan;
  const Shape *M    = &plan->shapes[ROLE_M];

  if (Open(planner, ROLE_M) && (M->rows != M->cols || M->rows == 0)) Misfit(planner, ROLE_M, "be square and not empty");
  if (M->origin == ORIGIN_NONE) RaiseMissing(planner, ROLE_M);
  planner->n           = 2 * M->rows;
  plan->shapes[ROLE_A] = (Shape){ORIGIN_NONE, planner->n, planner->n, false, false};
  for (Role role = ROLE_D; role <= ROLE_K; role++)
    if (Open(planner, role)) RequireSquare(planner, role, M->rows, ROLE_M);
  if (plan->shapes[ROLE_K].origin == ORIGIN_NONE) RaiseMissing(planner, ROLE_K);
  if (plan->shapes[ROLE_D].origin == ORIGIN_NONE && !IsGiven(planner, ROLE_D) && CatalogHas(planner->catalog, "E"))
    return Fail(&plan->fault, "%s holds M, K and E, but no D. If E is the damping, name it with -damping; else add -damping none",
                planner->catalog->path);
  return !plan->fault.raised;
}

static bool PlanOperators(Planner *planner)
{
  Plan        *plan = planner->plan;
  const Shape *A    = &plan->shapes[ROLE_A];

  planner->second_order = IsSecondOrder(planner);
  for (Role role = ROLE_A; role <= ROLE_CV; role++)
    if (IsGiven(planner, role) && role != ROLE_B && role != ROLE_C && planner->second_order == (role <= ROLE_E))
      return Fail(&plan->fault, "-%s does not belong to a system of %s order; give either -A and -E, or -mass, -damping and -stiffness",
                  RoleOption(role), planner->second_order ? "second" : "first");
  if (planner->options->model.type) {
    const ModelInfo info = ModelGetInfo(&planner->options->model);

    if (info.n >= (double)PETSC_MAX_INT)
      return Fail(&plan->fault, "-model_n0: %.0f states are too large for PETSc's %d-bit indices (PetscInt)", info.n,
                  (int)(CHAR_BIT * sizeof(PetscInt)));
  }
  if (planner->second_order) return PlanStructure(planner);
  if (Open(planner, ROLE_A) && (A->rows != A->cols || A->rows == 0)) Misfit(planner, ROLE_A, "be square and not empty");
  if (A->origin == ORIGIN_NONE) RaiseMissing(planner, ROLE_A);
  planner->n = A->rows;
  if (Open(planner, ROLE_E)) RequireSquare(planner, ROLE_E, planner->n, ROLE_A);
  return !plan->fault.raised;
}

static bool Has(const Plan *plan, Role role)
{
  return plan->shapes[role].origin != ORIGIN_NONE || plan->shapes[role].cols > 0;
}

static bool PlanPorts(const Planner *planner)
{
  Plan *plan = planner->plan;

  if (Open(planner, ROLE_B)) RequireTall(planner, ROLE_B, false, -1);
  if (Open(planner, ROLE_C)) RequireTall(planner, ROLE_C, true, -1);
  if (planner->second_order && Open(planner, ROLE_CV)) {
    RequireTall(planner, ROLE_CV, true, Has(plan, ROLE_C) ? plan->shapes[ROLE_C].cols : -1);
    plan->shapes[ROLE_C].cols = plan->shapes[ROLE_CV].cols;
  }
  for (Role role = ROLE_B; planner->options->reduce && role <= ROLE_C; role++)
    if (!Has(plan, role))
      return Fail(&plan->fault, "-reduce needs the matrix %s; give it with -%s FILE", role_names[role], role_names[role]);
  if (!Has(plan, planner->constant) && !IsGiven(planner, ROLE_Q)) RaiseMissing(planner, planner->constant);
  const int64_t p = plan->shapes[ROLE_B].cols, q = plan->shapes[ROLE_C].cols;
  const int     limit = planner->n <= SMALL_SYSTEM_STATES ? MAX_PORTS_SMALL_SYSTEM : MAX_PORTS;
  if (p > limit - q)
    return Fail(
        &plan->fault,
        "p + q is too large: %s (%s) has %" PRId64 " %s, and for n = %" PRId64 " the limit on p + q is %d. X would not be of low rank, so "
        "a low-rank method is the wrong tool; reduce the inputs and outputs, or use a dense solver",
        p > q ? "B" : "C", plan->readers[p > q ? ROLE_B : ROLE_C].name, PetscMax(p, q), p > q ? "columns" : "rows", planner->n, limit);
  return !plan->fault.raised;
}

/* Whether the option is a number. value is then that number. */
static bool IsNumber(const Planner *planner, Role role, double *value)
{
  const char        *argument = planner->options->matrix[role];
  const NumberStatus status   = NumberParse(argument, value);

  if (status == NUMBER_NOT_FINITE)
    FaultRaise(&planner->plan->fault, "-%s %s: a weight must be a finite number", role_names[role], argument);
  if (status == NUMBER_OK && strchr(argument, ',') && *value >= 1)
    FaultRaise(&planner->plan->fault, "-%s %s: the comma may mean several things; use a decimal point, or a file for a matrix",
               role_names[role], argument);
  return status == NUMBER_OK;
}

static void PlanIdentity(const Planner *planner, Role role, int64_t rows, int64_t cols, double value)
{
  Plan *plan = planner->plan;

  if (ReaderOpenIdentity(&plan->readers[role], rows, cols, value, &plan->fault))
    plan->shapes[role] = (Shape){ORIGIN_READER, rows, cols, false, false};
}

/* A file with one number means what that number means on the command line. */
static void WidenScalar(const Planner *planner, Role role, int64_t size)
{
  Reader      *reader = &planner->plan->readers[role];
  const Reader file   = *reader;
  double       value  = 0;

  for (Entry entry; ReaderNext(reader, &entry);) value += entry.value;
  ReaderClose(reader);
  PlanIdentity(planner, role, size, size, value);
  reader->source = file.source;
  StrAppend(reader->name, sizeof reader->name, ", from %s", file.name);
}

/* A number stands for that multiple of the identity. */
static void PlanWeight(const Planner *planner, Role role, Role weighed)
{
  const Reader *reader = &planner->plan->readers[role];
  const int64_t cols   = planner->plan->shapes[weighed].cols;
  double        value;

  if (IsNumber(planner, role, &value)) PlanIdentity(planner, role, role == ROLE_S ? planner->n : cols, cols, value);
  else if (!Open(planner, role)) return;
  else if (role == ROLE_S) RequireTall(planner, role, false, cols);
  else if (reader->rows == 1 && reader->cols == 1 && cols > 1) WidenScalar(planner, role, cols);
  else RequireSquare(planner, role, cols, weighed);
}

static bool PlanWeightsAndStart(const Planner *planner)
{
  static const Role needing_feedback[] = {ROLE_R, ROLE_S, ROLE_K0};
  Plan             *plan               = planner->plan;
  const Shape      *quadratic          = &plan->shapes[planner->quadratic];
  const bool        weighs_states      = !Has(plan, planner->constant);

  for (size_t i = 0; i < sizeof needing_feedback / sizeof *needing_feedback; i++)
    if (quadratic->cols == 0 && *planner->options->matrix[needing_feedback[i]])
      return Fail(&plan->fault, "-%s has no meaning without %s: this is a Lyapunov equation", role_names[needing_feedback[i]],
                  role_names[planner->quadratic]);
  PlanWeight(planner, ROLE_Q, weighs_states ? ROLE_A : planner->constant);
  plan->shapes[ROLE_Q].sparse = weighs_states;
  PlanWeight(planner, ROLE_R, planner->quadratic);
  PlanWeight(planner, ROLE_S, planner->quadratic);
  PlanWeight(planner, ROLE_QN, ROLE_B);
  PlanWeight(planner, ROLE_RN, ROLE_C);
  if (Open(planner, ROLE_K0)) RequireTall(planner, ROLE_K0, !planner->filter, quadratic->cols);
  if (Open(planner, ROLE_X0)) RequireTall(planner, ROLE_X0, false, -1);
  if (plan->shapes[ROLE_X0].cols > MAX_START_COLUMNS)
    return Fail(&plan->fault,
                "X0 (%s) has %" PRId64 " columns, above the limit of %d; it is a tall factor of the start, not the start itself",
                plan->readers[ROLE_X0].name, plan->shapes[ROLE_X0].cols, MAX_START_COLUMNS);
  return !plan->fault.raised;
}

bool PlanMake(Plan *plan, const Options *options, bool filter)
{
  Catalog catalog = {0};
  Planner planner = {plan, options, *options->system ? &catalog : NULL, filter, filter ? ROLE_B : ROLE_C, filter ? ROLE_C : ROLE_B,
                     0,    false};

  const bool made = (!planner.catalog || CatalogOpen(&catalog, options->system, &plan->fault)) && PlanOperators(&planner) &&
                    PlanPorts(&planner) && PlanWeightsAndStart(&planner);
  CatalogClose(&catalog);
  return made;
}
