/* PETSc's binary format. All numbers are big-endian, and integers have the width of the writer's PetscInt.

     sparse matrix  MAT id, rows, columns, entries; the row lengths; the column indices; the values
     dense matrix   MAT id, rows, columns, -1; the values, row by row
     vector         VEC id, rows; the values

   A result that did not converge is followed by a vector of one entry, its residual, which MatLoad() does not get to.

   MatLoad() and MatView() are not used: the first trusts the indices in the file, and both report a short file or
   a full disk on rank 0 alone, while the other ranks wait. */
#ifndef PARRIC_IO_BINARY_H
#define PARRIC_IO_BINARY_H

enum { BINARY_MAT_ID = 1211216, BINARY_VEC_ID = 1211214, BINARY_DENSE = -1 };

#endif
