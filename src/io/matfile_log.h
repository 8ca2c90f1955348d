/* matio reports through one log for the whole process. */
#ifndef PARRIC_IO_MATFILE_LOG_H
#define PARRIC_IO_MATFILE_LOG_H

/* Keeps matio and HDF5 from printing, and forgets their earlier errors. */
void MatfileCaptureLog(void);

#endif
