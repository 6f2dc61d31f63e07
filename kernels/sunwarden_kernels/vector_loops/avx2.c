#include "loops.h"

#ifdef __x86_64__
#define WIDTH 8
#define TARGET "avx2"
#include "targeted_table.h"

const Loops *avx2_loops(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") ? &table : NULL;
}
#else
const Loops *avx2_loops(void) { return NULL; }
#endif
