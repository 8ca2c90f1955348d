/* Runs the cases of a test, and ends all ranks at the first expectation that fails. */
#ifndef PARRIC_TESTS_HARNESS_H
#define PARRIC_TESTS_HARNESS_H

#include "compat.h"
#include <parric.h>
#include <stdbool.h>

typedef struct {
  const char *name;
  void (*run)(void);
} Case;

/* clang-format off */
#define CASE(function) {#function, function}
/* clang-format on */

/* The body of main(). Each case gets an empty options database; -case NAME runs only that one. */
#define RUN_CASES(...) RunCases(argc, argv, (const Case[]){__VA_ARGS__, {NULL, NULL}})
int RunCases(int argc, char **argv, const Case cases[]);

#define Expect(condition)         ((condition) ? (void)0 : Fail(__FILE__, __LINE__, "expected %s", #condition))
#define ExpectBelow(value, bound) Compare(value, bound, #value, __FILE__, __LINE__)
#define ExpectText(text, part)    Search(text, part, __FILE__, __LINE__)
#define Do(call)                  ((call) ? Fail(__FILE__, __LINE__, "%s failed", #call) : (void)0)

/* The call fails on this rank, with a message that contains part. */
#define ExpectError(call, part) (RecordErrors(), ExpectText(RecordedErrors(call), part))

_Noreturn void Fail(const char file[], int line, const char format[], ...) __attribute__((format(printf, 3, 4)));
void           Compare(double value, double bound, const char name[], const char file[], int line);
void           Search(const char text[], const char part[], const char file[], int line);
void           RecordErrors(void);
const char    *RecordedErrors(PetscErrorCode error);

/* Names the variant of a case in the message of a failure. */
void Variant(const char format[], ...) __attribute__((format(printf, 1, 2)));

void *Allocate(size_t bytes); /* zeroed; freed when the case ends */
int   Rank(void);             /* in the world */
int   Ranks(void);
void  SetOptions(const char options[]);

/* What this rank writes to its standard output and error between the two calls. */
void        BeginCapture(void);
const char *EndCapture(void);
const char *ReadFile(const char path[]);
int         CountText(const char text[], const char part[]);

/* How often the event has run on this rank. */
int CountEvent(const char name[]);

#endif
