/* dump_matrices FILE...: prints what the readers make of each file, as a JSON array. */
#include "io/catalog.h"
#include "io/json.h"

static void DumpEntries(Json *json, Reader *reader)
{
  JsonInteger(json, "rows", reader->rows);
  JsonInteger(json, "cols", reader->cols);
  JsonString(json, "note", reader->note);
  JsonOpen(json, "entries", '[');
  for (Entry entry; ReaderNext(reader, &entry);) {
    if (entry.value == 0) continue;
    JsonInteger(json, NULL, entry.row);
    JsonInteger(json, NULL, entry.col);
    JsonNumber(json, NULL, entry.value);
  }
  JsonClose(json, ']');
}

int main(int argc, char *argv[])
{
  const char *const roles[] = {"A", NULL};
  Json              json    = {.stream = stdout};

  JsonOpen(&json, NULL, '[');
  for (int i = 1; i < argc; i++) {
    Fault  fault  = {0};
    Reader reader = {0};
    Source source;

    JsonOpen(&json, NULL, '{');
    if (SourceResolve(&source, argv[i], roles, &fault) && ReaderOpen(&reader, &source, &fault)) DumpEntries(&json, &reader);
    ReaderClose(&reader);
    JsonString(&json, "error", fault.message);
    JsonClose(&json, '}');
  }
  JsonClose(&json, ']');
  return 0;
}
