/* Leaks on purpose, to show that a leak fails a test. */
#include <petscsys.h>

int main(int argc, char **argv)
{
  PetscInt *forgotten;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscMalloc1(1, &forgotten));
  PetscCall(PetscFinalize());
  return 0;
}
