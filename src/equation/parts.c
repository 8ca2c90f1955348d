/* A part is a set of states that are coupled both ways. A says nothing of the units of one part against another, so each gets those
   in which its share of X is about 1. That share is estimated from the scalar equation 2 a x - b^2 x^2 + c^2 = 0. */
#include "equation/network.h"

/* Facing entries whose mean is below this share of their rates do not join two parts. */
static const PetscReal WEAK = 1e-6;

/* An entry of at least this share of its rates passes a value on undiminished, as each of several upwind neighbours does. */
static const PetscReal FULL_COUPLING = 0.125;

/* No part is scaled by more than this against the one with the largest X, which keeps squares within range. */
static const PetscReal WIDEST_RANGE = 1e50;

/* In a symmetric pencil every edge is strong, so that it stays symmetric. So is an upwind difference in natural units. */
static PetscBool IsStrong(const Network *network, PetscInt i, PetscInt k)
{
  const Entries   of_A = network->A[k], of_E = NetworkMass(network, k);
  const PetscReal weak = network->symmetric ? 0 : PetscSqr(WEAK), rates = network->rate[i] * network->rate[network->to[k]];

  if (PetscAbsReal(of_A.row * of_A.column) > weak * rates || PetscAbsReal(of_E.row * of_E.column) > weak) return PETSC_TRUE;
  return (PetscBool)(network->natural && PetscSqr(of_A.row) + PetscSqr(of_A.column) >= PetscSqr(FULL_COUPLING) * rates);
}

/* The share of a value that edge k passes to its node i, or from it. */
static PetscReal Passed(const Network *network, Flow flow, PetscInt i, PetscInt k, PetscBool to_i)
{
  if (flow == EVERYWHERE || IsStrong(network, i, k)) return 1;
  if (flow == WITHIN_PARTS) return 0;

  const PetscBool by_row = (PetscBool)(to_i == (flow == ALONG_COLUMNS));
  const Entries   of_A = network->A[k], of_E = NetworkMass(network, k);
  const PetscReal size =
      PetscAbsReal(by_row ? of_A.row : of_A.column) / NetworkEdgeRate(network, i, k) + PetscAbsReal(by_row ? of_E.row : of_E.column);

  return PetscMin(size / FULL_COUPLING, 1);
}

/* A ring of the nodes whose values have yet to be passed on. */
typedef struct {
  PetscInt  *nodes, head, count, room;
  PetscBool *holds;
} Queue;

static void Raise(PetscInt i, PetscReal value, PetscReal values[], Queue *queue)
{
  if (!(value > values[i])) return;
  values[i] = value;
  if (!queue->holds[i]) queue->nodes[(queue->head + queue->count++) % queue->room] = i;
  queue->holds[i] = PETSC_TRUE;
}

static void Drain(const Network *network, Flow flow, PetscReal values[], Queue *queue)
{
  while (queue->count) {
    const PetscInt i = queue->nodes[queue->head];

    queue->head     = (queue->head + 1) % queue->room;
    queue->holds[i] = PETSC_FALSE;
    queue->count--;
    for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++) {
      const PetscInt j = network->to[k];

      if (j < network->rows && values[j] < values[i]) Raise(j, Passed(network, flow, i, k, PETSC_FALSE) * values[i], values, queue);
    }
  }
}

/* Passes on this rank's own values, the largest first, so that few nodes are raised twice. */
static PetscErrorCode FloodLocally(const Network *network, Flow flow, PetscReal values[], Queue *queue)
{
  PetscInt  *order, count = 0;
  PetscReal *sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(network->rows, &order, network->rows, &sorted));
  for (PetscInt i = 0; i < network->rows; i++) {
    if (!(values[i] > 0)) continue;
    order[count]    = i;
    sorted[count++] = values[i];
  }
  PetscCall(PetscRealSortSemiOrderedWithArrayInt(count, sorted, order));
  while (count--) {
    const PetscInt i = order[count];

    if (values[i] > sorted[count]) continue;
    values[i] = 0;
    Raise(i, sorted[count], values, queue);
    Drain(network, flow, values, queue);
  }
  PetscCall(PetscFree2(order, sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises each of the values, which are not negative, to the most that any path passes to it. */
PetscErrorCode NetworkFlood(const Network *network, Flow flow, PetscReal values[])
{
  Queue     queue  = {.room = network->rows};
  PetscBool raised = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(network->rows, &queue.nodes, network->rows, &queue.holds));
  PetscCall(FloodLocally(network, flow, values, &queue));
  while (raised) {
    PetscCall(NetworkShare(network, values));
    for (PetscInt i = 0; i < network->rows && network->nodes > network->rows; i++)
      for (PetscInt k = network->start[i]; k < network->start[i + 1]; k++)
        if (network->to[k] >= network->rows) Raise(i, Passed(network, flow, i, k, PETSC_TRUE) * values[network->to[k]], values, &queue);
    raised = (PetscBool)(queue.count > 0);
    Drain(network, flow, values, &queue);
    PetscCall(FlagAny(network->layout, &raised));
  }
  PetscCall(PetscFree2(queue.nodes, queue.holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NetworkIsOnePart(const Network *network, PetscBool *one)
{
  PetscReal *reached, lowest, highest;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(network->nodes, &reached));
  if (network->rows && network->layout->first == 0) reached[0] = 1;
  PetscCall(NetworkFlood(network, WITHIN_PARTS, reached));
  PetscCall(NetworkRange(network, reached, &lowest, &highest));
  *one = (PetscBool)(lowest > 0);
  PetscCall(PetscFree(reached));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Signs of a part's stability. The largest of each over its nodes counts. */
enum { LOSSLESS, DAMPED, UNKNOWN };
enum { ZERO_DIAGONAL, POSITIVE_DIAGONAL, NEGATIVE_DIAGONAL };

typedef struct {
  PetscReal *seen, *reached; /* c / sqrt(rate) and b / sqrt(rate), as far as they are passed on */
  PetscReal *damping, *diagonal;
} Parts;

static PetscErrorCode Survey(const Network *network, const Parts *parts)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < network->rows; i++) {
    const PetscReal growth = NetworkGrowth(network, i, IsStrong, 0, NULL);

    parts->seen[i]     = network->c[i] / PetscSqrtReal(network->rate[i]);
    parts->reached[i]  = network->b[i] / PetscSqrtReal(network->rate[i]);
    parts->damping[i]  = growth > NO_GROWTH ? UNKNOWN : growth < -NO_GROWTH ? DAMPED : LOSSLESS;
    parts->diagonal[i] = network->a[i] < 0 ? NEGATIVE_DIAGONAL : network->a[i] > 0 ? POSITIVE_DIAGONAL : ZERO_DIAGONAL;
  }
  PetscCall(NetworkFlood(network, ALONG_COLUMNS, parts->seen));
  PetscCall(NetworkFlood(network, ALONG_ROWS, parts->reached));
  PetscCall(NetworkFlood(network, WITHIN_PARTS, parts->damping));
  PetscCall(NetworkFlood(network, WITHIN_PARTS, parts->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root of X for a stable part: without feedback, or under a strong one. */
static PetscReal LeastRoot(PetscReal seen, PetscReal reached)
{
  return seen * reached > 1 ? PetscSqrtReal(seen / reached) : seen;
}

/* Under weak feedback, the root of X is `seen` for a stable part, 1 / reached for an unstable one, and their geometric mean on
   the imaginary axis. Where that is not known, the part stays as close to the others, which are at `top`, as these bounds allow. */
static PetscReal Root(const Parts *parts, PetscInt i, PetscReal top)
{
  const PetscReal seen = parts->seen[i], reached = parts->reached[i];

  if (reached == 0) return seen > 0 ? seen : top;
  if (seen * reached > 1) return LeastRoot(seen, reached);
  if (parts->diagonal[i] == POSITIVE_DIAGONAL) return 1 / reached;
  if (seen > 0 && parts->damping[i] == DAMPED) return seen;
  if (seen > 0 && parts->damping[i] == LOSSLESS) return PetscSqrtReal(seen / reached);
  return PetscMin(top, 1 / reached);
}

PetscErrorCode NetworkLevelParts(Network *network)
{
  const PetscInt nodes = network->nodes;
  Parts          parts;
  PetscReal     *units, lowest, top;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(nodes, &parts.seen, nodes, &parts.reached, nodes, &parts.damping, nodes, &parts.diagonal, nodes, &units));
  PetscCall(Survey(network, &parts));
  for (PetscInt i = 0; i < network->rows; i++) units[i] = LeastRoot(parts.seen[i], parts.reached[i]);
  PetscCall(NetworkRange(network, units, &lowest, &top));
  if (top == 0) top = 1;
  for (PetscInt i = 0; i < network->rows; i++) units[i] = PetscClipInterval(Root(&parts, i, top), top / WIDEST_RANGE, top * WIDEST_RANGE);
  PetscCall(NetworkFlood(network, ALONG_COLUMNS, units));
  PetscCall(NetworkChangeUnits(network, units));
  PetscCall(PetscFree5(parts.seen, parts.reached, parts.damping, parts.diagonal, units));
  PetscFunctionReturn(PETSC_SUCCESS);
}
