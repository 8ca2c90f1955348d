/* Numbers in binary files, in either byte order. */
#ifndef PARRIC_IO_BYTES_H
#define PARRIC_IO_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Deflate packs no better than this, which bounds what a compressed file can hold. */
enum { MAX_DEFLATE_RATIO = 1032 };

static inline uint64_t BytesToUnsigned(const unsigned char *bytes, int width, bool big_endian)
{
  uint64_t value = 0;

  for (int i = 0; i < width; i++) value = value << 8 | bytes[big_endian ? i : width - 1 - i];
  return value;
}

static inline double BytesToDouble(const unsigned char *bytes, bool big_endian)
{
  const uint64_t bits = BytesToUnsigned(bytes, sizeof(double), big_endian);
  double         value;

  memcpy(&value, &bits, sizeof value);
  return value;
}

#endif
