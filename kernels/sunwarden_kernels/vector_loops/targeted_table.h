/* Only the loops may use the instructions of TARGET, not the code that asks whether they exist. */
#define PRAGMA_TEXT(text) _Pragma(#text)
#define PRAGMA(text) PRAGMA_TEXT(text)

#ifdef __clang__
PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#include "table.h"
#pragma clang attribute pop
#else
#pragma GCC push_options
PRAGMA(GCC target(TARGET))
#include "table.h"
#pragma GCC pop_options
#endif
