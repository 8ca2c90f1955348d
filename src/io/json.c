#include "io/json.h"

#include "io/str.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { DEEPEST_BROKEN_LEVEL = 2 }; /* the members of deeper levels share a line */

static void Put(Json *json, const char *text)
{
  (void)fputs(text, json->stream);
}

static void PutQuoted(Json *json, const char *text)
{
  Put(json, "\"");
  while (*text) {
    const int length = StrCharacterLength(text);

    if (length == 0) Put(json, "\\ufffd");
    else if (*text == '"' || *text == '\\') (void)fprintf(json->stream, "\\%c", *text);
    else if ((unsigned char)*text < ' ') (void)fprintf(json->stream, "\\u%04x", (unsigned)*text);
    else (void)fprintf(json->stream, "%.*s", length, text);
    text += length ? length : 1;
  }
  Put(json, "\"");
}

static void BreakLine(Json *json, int depth)
{
  (void)fprintf(json->stream, "\n%*s", 2 * depth, "");
}

static void BeginMember(Json *json, const char *key)
{
  if (json->has_members) Put(json, json->depth > DEEPEST_BROKEN_LEVEL ? ", " : ",");
  if (json->depth > 0 && json->depth <= DEEPEST_BROKEN_LEVEL) BreakLine(json, json->depth);
  json->has_members = true;
  if (!key) return;
  PutQuoted(json, key);
  Put(json, ": ");
}

void JsonOpen(Json *json, const char *key, char bracket)
{
  BeginMember(json, key);
  (void)fputc(bracket, json->stream);
  json->depth++;
  json->has_members = false;
}

void JsonClose(Json *json, char bracket)
{
  if (json->has_members && json->depth <= DEEPEST_BROKEN_LEVEL) BreakLine(json, json->depth - 1);
  (void)fputc(bracket, json->stream);
  json->has_members = true;
  if (--json->depth == 0) Put(json, "\n");
}

void JsonNull(Json *json, const char *key)
{
  BeginMember(json, key);
  Put(json, "null");
}

void JsonBool(Json *json, const char *key, bool value)
{
  BeginMember(json, key);
  Put(json, value ? "true" : "false");
}

void JsonInteger(Json *json, const char *key, int64_t value)
{
  BeginMember(json, key);
  (void)fprintf(json->stream, "%" PRId64, value);
}

void JsonNumber(Json *json, const char *key, double value)
{
  char text[32];

  StrFormat(text, sizeof text, "%.15g", value);
  if (strtod(text, NULL) != value) StrFormat(text, sizeof text, "%.17g", value);
  BeginMember(json, key);
  Put(json, isfinite(value) ? text : "null");
}

void JsonString(Json *json, const char *key, const char *value)
{
  BeginMember(json, key);
  if (value) PutQuoted(json, value);
  else Put(json, "null");
}
