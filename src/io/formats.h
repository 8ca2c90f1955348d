/* What the readers of the single formats share. Each Open function sets the sizes and the operations of a Reader. */
#ifndef PARRIC_IO_FORMATS_H
#define PARRIC_IO_FORMATS_H

#include "io/reader.h"
#include "io/text.h"

enum { FILE_HEAD_BYTES = 128 }; /* enough to recognize every binary format */

/* Gives the reader a zeroed state, which ReaderClose() passes to release (if not NULL) and frees. NULL after a fault. */
void *ReaderCreateState(Reader *reader, size_t size, bool (*next)(Reader *, Entry *), void (*release)(void *));

bool MatrixMarketIsBanner(const char *line);
/* Takes over text, whose current line is the banner. */
bool MatrixMarketOpen(Reader *reader, Text *text, char *banner);

/* Whether a comment starts here. A spreadsheet's "#DIV/0!" is a bad value instead. */
bool TableIsComment(const char *text);
/* Reads the whole table, from its first line on. */
bool TableOpen(Reader *reader, Text *text, char *line);

bool BinaryRecognize(const unsigned char head[FILE_HEAD_BYTES]);
bool BinaryOpen(Reader *reader);

bool MatfileRecognize(const unsigned char head[FILE_HEAD_BYTES]);
/* Checks that the file holds all that its headers claim. */
bool MatfileCheck(const char *path, Fault *fault);
/* Whether the file is of version 4 and the variable a sparse matrix without entries, which matio cannot read. */
bool MatfileIsZeroSparse4(const char *path, const char *variable, int64_t *rows, int64_t *cols);
bool MatfileOpen(Reader *reader);

#endif
