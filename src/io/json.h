/* Writes JSON. The key is NULL for the elements of an array, and for the outermost object. */
#ifndef PARRIC_IO_JSON_H
#define PARRIC_IO_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct {
  FILE *stream; /* its error indicator shows a failed write */
  int   depth;
  bool  has_members;
} Json;

/* bracket is '{' or '[', and then '}' or ']'. */
void JsonOpen(Json *json, const char *key, char bracket);
void JsonClose(Json *json, char bracket);
void JsonNull(Json *json, const char *key);
void JsonBool(Json *json, const char *key, bool value);
void JsonInteger(Json *json, const char *key, int64_t value);
/* null unless the value is finite. */
void JsonNumber(Json *json, const char *key, double value);
/* null for NULL. Bytes that are not UTF-8 become U+FFFD. */
void JsonString(Json *json, const char *key, const char *value);

#endif
