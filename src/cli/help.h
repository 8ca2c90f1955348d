#ifndef PARRIC_CLI_HELP_H
#define PARRIC_CLI_HELP_H

#include <stdbool.h>

/* Whether the command line asks for -help or -version. These are answered before PETSc starts, which would add pages
   of its own. -help_all is changed into PETSc's -help. */
bool HelpAnswer(int argc, char *argv[], bool print);

#endif
