/* The BLAS and LAPACK routines that src/dense calls, under the names that PETSc's own LAPACK gives them. */
#ifndef PARRIC_DENSE_LAPACK_H
#define PARRIC_DENSE_LAPACK_H

#include <petscsys.h>
#include <petscblaslapack_mangle.h>

typedef PetscBLASInt Int;
typedef PetscReal    Real;

#define Axpy  PETSCBLAS(axpy, AXPY)
#define Copy  PETSCBLAS(copy, COPY)
#define Dot   PETSCBLAS(dot, DOT)
#define Gemm  PETSCBLAS(gemm, GEMM)
#define Gemv  PETSCBLAS(gemv, GEMV)
#define Trmm  PETSCBLAS(trmm, TRMM)
#define Trsm  PETSCBLAS(trsm, TRSM)
#define Gesv  PETSCBLAS(gesv, GESV)
#define Potrf PETSCBLAS(potrf, POTRF)
#define Geqrt PETSCBLAS(geqrt, GEQRT)
#define Syevd PETSCBLAS(syevd, SYEVD)
#define Sygst PETSCBLAS(sygst, SYGST)
#define Gesdd PETSCBLAS(gesdd, GESDD)
#define Geev  PETSCBLAS(geev, GEEV)
#define Gees  PETSCBLAS(gees, GEES)
#define Trevc PETSCBLAS(trevc, TREVC)
#define Trsen PETSCBLAS(trsen, TRSEN)
#define Trsyl PETSCBLAS(trsyl, TRSYL)

void Axpy(const Int *n, const Real *alpha, const Real *x, const Int *incx, Real *y, const Int *incy);
void Copy(const Int *n, const Real *x, const Int *incx, Real *y, const Int *incy);
Real Dot(const Int *n, const Real *x, const Int *incx, const Real *y, const Int *incy);
void Gemm(const char *transa, const char *transb, const Int *m, const Int *n, const Int *k, const Real *alpha, const Real *a,
          const Int *lda, const Real *b, const Int *ldb, const Real *beta, Real *c, const Int *ldc);
void Gemv(const char *trans, const Int *m, const Int *n, const Real *alpha, const Real *a, const Int *lda, const Real *x, const Int *incx,
          const Real *beta, Real *y, const Int *incy);
void Trmm(const char *side, const char *uplo, const char *trans, const char *diag, const Int *m, const Int *n, const Real *alpha,
          const Real *a, const Int *lda, Real *b, const Int *ldb);
void Trsm(const char *side, const char *uplo, const char *trans, const char *diag, const Int *m, const Int *n, const Real *alpha,
          const Real *a, const Int *lda, Real *b, const Int *ldb);
void Gesv(const Int *n, const Int *nrhs, Real *a, const Int *lda, Int *pivots, Real *b, const Int *ldb, Int *info);
void Potrf(const char *uplo, const Int *n, Real *a, const Int *lda, Int *info);
void Geqrt(const Int *m, const Int *n, const Int *nb, Real *a, const Int *lda, Real *t, const Int *ldt, Real *work, Int *info);
void Syevd(const char *jobz, const char *uplo, const Int *n, Real *a, const Int *lda, Real *w, Real *work, const Int *lwork, Int *iwork,
           const Int *liwork, Int *info);
void Sygst(const Int *type, const char *uplo, const Int *n, Real *a, const Int *lda, const Real *b, const Int *ldb, Int *info);
void Gesdd(const char *jobz, const Int *m, const Int *n, Real *a, const Int *lda, Real *s, Real *u, const Int *ldu, Real *vt,
           const Int *ldvt, Real *work, const Int *lwork, Int *iwork, Int *info);
void Geev(const char *jobvl, const char *jobvr, const Int *n, Real *a, const Int *lda, Real *re, Real *im, Real *vl, const Int *ldvl,
          Real *vr, const Int *ldvr, Real *work, const Int *lwork, Int *info);
void Gees(const char *jobvs, const char *sort, Int (*select)(void), const Int *n, Real *a, const Int *lda, Int *sdim, Real *re, Real *im,
          Real *vs, const Int *ldvs, Real *work, const Int *lwork, Int *bwork, Int *info);
void Trevc(const char *side, const char *howmny, Int *select, const Int *n, const Real *t, const Int *ldt, Real *vl, const Int *ldvl,
           Real *vr, const Int *ldvr, const Int *mm, Int *m, Real *work, Int *info);
void Trsen(const char *job, const char *compq, const Int *select, const Int *n, Real *t, const Int *ldt, Real *q, const Int *ldq, Real *re,
           Real *im, Int *m, Real *s, Real *sep, Real *work, const Int *lwork, Int *iwork, const Int *liwork, Int *info);
void Trsyl(const char *trana, const char *tranb, const Int *sign, const Int *m, const Int *n, const Real *a, const Int *lda, const Real *b,
           const Int *ldb, Real *c, const Int *ldc, Real *scale, Int *info);

/* A size as an argument for Fortran. DenseCreate() has checked that sizes fit. */
#define INT(size) (&(const Int){(Int)(size)})

#endif
