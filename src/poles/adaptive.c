/* The adaptive poles of Druskin and Simoncini. The next pole is where

     prod_i |s - s_i|^(columns of step i) / prod_j |s - lambda_j|

   is largest on the boundary of the convex hull of the mirrored lambda_j, the eigenvalues of the projected closed loop. The
   function is evaluated in logarithms. */
#include "poles/poles.h"

/* A pole stays complex only if its imaginary part exceeds its real part by this factor. */
static const PetscReal OSCILLATORY = 3;

/* No pole comes closer to the imaginary axis than this share of the largest eigenvalue. */
static const PetscReal CLOSEST = 1e-13;

/* Trial points for each unit of the distance along an edge of the hull. */
static const PetscReal SAMPLES_PER_DISTANCE = 12;
enum { MOST_SAMPLES_PER_EDGE = 400 };

/* The hyperbolic distance in the right half-plane: |log(s / t)| for real poles. It tells how well one pole does the work
   of the other, since a step with t shrinks the error at -s by a function of it alone. */
PetscReal PoleDistance(Pole s, Pole t)
{
  const PetscReal gap = hypot(s.re - t.re, s.im - t.im);

  if (gap == 0) return 0;
  return s.re > 0 && t.re > 0 ? 2 * asinh(gap / (2 * PetscSqrtReal(s.re * t.re))) : PETSC_MAX_REAL;
}

/* s itself if that is allowed and worth the larger system, and otherwise the nearest real pole. */
Pole PoleRealIfNear(Pole s, PetscBool allow_complex)
{
  return allow_complex && s.im > OSCILLATORY * s.re ? s : (Pole){hypot(s.re, s.im), 0};
}

/* The mean of log |s - z| over z = re + i im and its conjugate. */
static PetscReal LogGap(Pole s, PetscReal re, PetscReal im)
{
  const PetscReal real_part = PetscSqr(s.re - re);

  return PetscLogReal((real_part + PetscSqr(s.im - im)) * (real_part + PetscSqr(s.im + im))) / 4;
}

/* A step that the Ritz values do not account for yet is taken to have put its own at the mirror image of its pole. */
static PetscReal PoleFunction(const Poles *poles, PetscReal largest, Pole s)
{
  PetscReal value = 0;

  for (PetscInt j = 0; j < poles->ritz.count; j++) value -= LogGap(s, -PetscAbsReal(poles->ritz.re[j]), poles->ritz.im[j]);
  for (PetscInt i = 0; i < poles->steps; i++) {
    const PetscReal re = poles->used[i].pole.re, im = poles->used[i].pole.im, columns = poles->used[i].columns;

    if (isfinite(re)) value += columns * LogGap(s, re, im);
    if (i >= poles->known) value -= columns * LogGap(s, isfinite(re) ? -re : -largest, im);
  }
  return value;
}

static int CompareModuli(const void *first, const void *second)
{
  const Pole *s = first, *t = second;

  return (hypot(s->re, s->im) > hypot(t->re, t->im)) - (hypot(s->re, s->im) < hypot(t->re, t->im));
}

static int CompareHeights(const void *first, const void *second)
{
  const Pole *s = first, *t = second;

  return s->im != t->im ? (s->im > t->im) - (s->im < t->im) : CompareModuli(first, second);
}

/* One side of the convex hull of points that are sorted by height, by Andrew's monotone chain. */
static PetscInt Chain(PetscInt count, const Pole points[], PetscReal side, Pole chain[])
{
  PetscInt length = 0;

  for (PetscInt i = 0; i < count; i++) {
    for (; length >= 2; length--) {
      const Pole o = chain[length - 2], a = chain[length - 1], b = points[i];

      if (side * ((a.re - o.re) * (b.im - o.im) - (a.im - o.im) * (b.re - o.re)) > 0) break;
    }
    chain[length++] = points[i];
  }
  return length;
}

typedef struct {
  const Poles *poles;
  PetscReal    largest, value;
  PetscBool    allow_complex;
  Pole         best;
} Search;

static void Try(Search *search, Pole point)
{
  const Pole      s     = PoleRealIfNear(point, search->allow_complex);
  const PetscReal value = PoleFunction(search->poles, search->largest, s);

  if (value > search->value) {
    search->value = value;
    search->best  = s;
  }
}

/* The points of the edge have geometrically spaced moduli, since a spectrum may span many decades. */
static void SearchEdge(Search *search, Pole from, Pole to)
{
  const PetscReal growth  = PetscLogReal(hypot(to.re, to.im) / hypot(from.re, from.im));
  const PetscInt  samples = 1 + (PetscInt)PetscMin(SAMPLES_PER_DISTANCE * PoleDistance(from, to), MOST_SAMPLES_PER_EDGE);

  for (PetscInt i = 0; i <= samples; i++) {
    const PetscReal even = (PetscReal)i / samples, t = PetscAbsReal(growth) > 1e-3 ? expm1(even * growth) / expm1(growth) : even;

    Try(search, (Pole){(1 - t) * from.re + t * to.re, (1 - t) * from.im + t * to.im});
  }
}

/* smallest and largest are rough bounds of the spectrum, which the hull includes. */
PetscErrorCode PolesAdaptive(const Poles *poles, PetscReal smallest, PetscReal largest, PetscBool allow_complex, Pole *pole)
{
  const PetscInt count  = poles->ritz.count + 2;
  Search         search = {poles, largest, PETSC_MIN_REAL, allow_complex, {PetscSqrtReal(smallest * largest), 0}};
  Pole          *points, *chain;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &points, count, &chain));
  for (PetscInt j = 0; j < poles->ritz.count; j++)
    points[j] = (Pole){PetscMax(PetscAbsReal(poles->ritz.re[j]), CLOSEST * largest), PetscAbsReal(poles->ritz.im[j])};
  points[count - 2] = (Pole){smallest, 0};
  points[count - 1] = (Pole){largest, 0};
  qsort(points, count, sizeof(Pole), CompareModuli);
  SearchEdge(&search, PoleRealIfNear(points[0], PETSC_FALSE), PoleRealIfNear(points[count - 1], PETSC_FALSE));
  qsort(points, count, sizeof(Pole), CompareHeights);
  for (int side = -1; allow_complex && points[count - 1].im > 0 && side <= 1; side += 2) {
    const PetscInt length = Chain(count, points, side, chain);

    for (PetscInt i = 0; i + 1 < length; i++) SearchEdge(&search, chain[i], chain[i + 1]);
  }
  for (PetscInt j = 0; allow_complex && j < count; j++) /* a resonance is a peak too narrow for the samples */
    if (PoleRealIfNear(points[j], PETSC_TRUE).im > 0) Try(&search, points[j]);
  *pole = search.best;
  PetscCall(PetscFree2(points, chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}
