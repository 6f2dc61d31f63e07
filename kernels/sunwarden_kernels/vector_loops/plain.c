/* What every processor has: SSE2 on x86-64, NEON on aarch64, and else no vectors at all. */
#include "loops.h"

#define WIDTH 4
#include "table.h"

const Loops *plain_loops(void) { return &table; }
