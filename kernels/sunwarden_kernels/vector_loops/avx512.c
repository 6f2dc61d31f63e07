#include "loops.h"

#ifdef __x86_64__
#define WIDTH 16
#define TARGET "avx512bw,avx512dq"
#include "targeted_table.h"

const Loops *avx512_loops(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") ? &table : NULL;
}
#else
const Loops *avx512_loops(void) { return NULL; }
#endif
