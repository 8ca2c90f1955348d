/* Test equations, and the check of a solution against the equation written out as n x n matrices. */
#ifndef PARRIC_TESTS_SYSTEM_H
#define PARRIC_TESTS_SYSTEM_H

#include "table.h"

typedef struct {
  AREForm form;
  Table   A, E, B, Ct, Q, R, S;
} System;

enum { ORDER = 48, ROD_INPUTS = 3, ROD_OUTPUTS = 2 };

/* Heat flow in a rod, with random B and C. Without flags, A is symmetric and stable, and there is no E. */
enum { DRIFT = 1, MASS = 2, SKEW_MASS = 4, UNSTABLE = 8 };
System Rod(PetscInt n, int flags);

/* Puts the system in the form, with full Q, R and S of the sizes that this needs. */
System Weighted(System system, AREForm form);

/* Gives the solver the system as AIJ operators and dense other matrices, of which it holds the only references. */
void SetSystem(ARE are, Spread spread, const System *system);
void SetTall(ARE are, Spread spread, const System *system); /* all but A and E */
ARE  CreateSolver(Spread spread, const System *system);

AREConvergedReason Reason(ARE are);
Table              Factor(ARE are);
Table              Gain(ARE are); /* tall */

double ResidualOf(const System *system, Table Z);
Table  GainOf(const System *system, Table Z);
Table  ClosedLoopOf(const System *system, Table gain);

/* The last solve converged, reports its true residual, and has the right gain and a stable closed loop. */
#define ExpectSolution(are, system) CheckSolution(are, system, __FILE__, __LINE__)
#define ExpectSolves(are, system)   (Do(ARESolve(are)), ExpectSolution(are, system))
void CheckSolution(ARE are, const System *system, const char file[], int line);

/* A matrix-free view of M, which it takes over. */
enum { MULT = 1, MULT_TRANSPOSE = 2 };
Mat Shell(Mat M, int operations);
Mat InsideShell(Mat shell);

/* A shifted-solve callback by dense elimination; ctx is the System. */
AREShiftedSolveFn SolveDensely;

#endif
