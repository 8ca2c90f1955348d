/* The part of the report that describes a reduced model. */
#ifndef PARRIC_IO_REPORT_REDUCTION_H
#define PARRIC_IO_REPORT_REDUCTION_H

#include "compat.h"
#include "io/json.h"

#include <parric.h>

/* null if reduction is NULL, or has no model. */
PetscErrorCode ReportPutReduction(Json *json, AREReduction reduction);

#endif
