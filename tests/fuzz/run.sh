#!/bin/sh
# Fuzzes the file parsers under the address, leak and undefined-behaviour sanitizers. Needs clang and zlib.
#
#   tests/fuzz/run.sh [SECONDS]      600 by default; the corpus and any finding stay in build/fuzz
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)
work=${PARRIC_BUILD_DIR:-$root/build}/fuzz
mkdir -p "$work"

cd "$root/src/io"
clang -std=gnu11 -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -I"$root/src" -o "$work/fuzz_readers" \
  "$root/tests/fuzz/fuzz_readers.c" fault.c matfile_absent.c matfile_check.c number.c read_*.c reader.c str.c text.c -lz -lm

cd "$work"
"${PARRIC_PYTHON:-/usr/bin/python3}" "$root/tests/fuzz/seeds.py" corpus
ASAN_OPTIONS=detect_leaks=1 exec ./fuzz_readers corpus -max_total_time="${1:-600}" -max_len=4096 -timeout=10 -malloc_limit_mb=256 \
  -print_final_stats=1
