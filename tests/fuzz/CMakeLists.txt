# run.sh builds the fuzzer itself, with clang. This keeps its source compiling with the rest.
add_library(fuzz_readers OBJECT fuzz_readers.c)
