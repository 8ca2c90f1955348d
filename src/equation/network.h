/* The network is the graph of the pencil, on which the balancing works: a node for each state, and an edge wherever A or E couples two
   states. An edge is stored at both of its ends. A rank has the nodes of its rows; their neighbours on other ranks are its ghosts. */
#ifndef PARRIC_EQUATION_NETWORK_H
#define PARRIC_EQUATION_NETWORK_H

#include "tall/tall.h"
#include <petscsf.h>

/* For the edge from node i to node j of a matrix M. */
typedef struct {
  PetscReal row, column; /* M(i, j) and M(j, i) */
} Entries;

typedef struct {
  const Layout *layout;
  PetscInt      rows, nodes;  /* nodes counts the ghosts too, which come last */
  PetscInt     *start, *to;   /* node i has the edges start[i] <= k < start[i + 1], and edge k leads to node to[k] */
  PetscInt     *ghosts;       /* their global indices */
  PetscSF       owners;       /* of the ghosts */
  Entries      *A, *E;        /* for each edge; E is NULL for the identity */
  PetscBool     symmetric;    /* A and E, up to rounding */
  PetscBool     natural;      /* nothing in the coupled states speaks of other units */
  PetscReal    *a, *e;        /* for each node, like all that follows: the diagonals of A and E */
  PetscReal    *b, *c;        /* the norms of the rows of B and of [Ct, F] */
  PetscReal    *rate;         /* the size of A at this node, which no change of the states' units alters */
  PetscReal    *uniform;      /* the state that is the same everywhere, as far as one can tell */
  PetscReal    *left, *right; /* the scaling so far */
} Network;

typedef PetscBool EdgeTest(const Network *network, PetscInt i, PetscInt k);

/* Which way NetworkFlood() passes a value: along the strong edges only; or also from j to i through an entry (i, j), as X does;
   or also from i to j; or along all edges, undiminished. */
typedef enum { WITHIN_PARTS, ALONG_COLUMNS, ALONG_ROWS, EVERYWHERE } Flow;

/* network.c. An array for the nodes has room for the ghosts. */
PetscErrorCode NetworkCreate(const Layout *layout, Mat A, Mat E, PetscBool transpose, Network *network);
PetscErrorCode NetworkFree(Network *network);
PetscErrorCode NetworkShare(const Network *network, PetscReal values[]); /* fills in the ghosts */
PetscErrorCode NetworkRange(const Network *network, const PetscReal values[], PetscReal *lowest, PetscReal *highest);
PetscErrorCode NetworkSum(const Network *network, PetscInt count, PetscReal sums[]);
PetscErrorCode NetworkScale(Network *network, PetscReal left[], PetscReal right[]);
PetscErrorCode NetworkChangeUnits(Network *network, PetscReal units[]); /* left = 1 / units, right = units */
PetscErrorCode NetworkSetRates(Network *network);
PetscReal      NetworkGrowth(const Network *network, PetscInt i, EdgeTest *counts, PetscReal share, const PetscReal exponents[]);

/* parts.c */
PetscErrorCode NetworkFlood(const Network *network, Flow flow, PetscReal values[]);
PetscErrorCode NetworkIsOnePart(const Network *network, PetscBool *one);
PetscErrorCode NetworkLevelParts(Network *network);

/* symmetrize.c */
PetscErrorCode NetworkSymmetrize(Network *network);

/* sweeps.c */
PetscErrorCode NetworkEquilibrateMass(Network *network, PetscBool *even);
PetscErrorCode NetworkEquilibratePencil(Network *network);
PetscErrorCode NetworkOsborne(Network *network);

/* Units that differ by no more than this factor cost no digits that matter, and are left alone. */
static const PetscReal HARMLESS_RANGE = 1024;

/* A growth of this size is rounding. */
static const PetscReal NO_GROWTH = 1e-9;

/* The size of two entries that face each other, which no change of the states' units alters. */
static inline PetscReal EntriesMean(Entries entries)
{
  return PetscSqrtReal(PetscAbsReal(entries.row)) * PetscSqrtReal(PetscAbsReal(entries.column));
}

static inline Entries NetworkMass(const Network *network, PetscInt k)
{
  return network->E ? network->E[k] : (Entries){0, 0};
}

/* The size that one expects of an entry of A at the edge k of node i. */
static inline PetscReal NetworkEdgeRate(const Network *network, PetscInt i, PetscInt k)
{
  return PetscSqrtReal(network->rate[i] * network->rate[network->to[k]]);
}

#endif
