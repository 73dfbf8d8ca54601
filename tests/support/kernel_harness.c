// Runs a file of jobs (see engine.py) through the C kernel, for the sanitizers to watch.
// The plan and the arena are allocations of exactly their size, so any stray byte is caught.
#include <stdio.h>
#include <stdlib.h>

#include "kernel.h"

#define MOST_SLICES 2000  // a damaged plan may be safe and still run for hours

static void take(void *to, size_t size) {
    if (fread(to, 1, size, stdin) != size) {
        exit(2);
    }
}

static int32_t number(void) {
    int32_t value;
    take(&value, sizeof value);
    return value;
}

int main(void) {
    for (int32_t jobs = number(); jobs; jobs--) {
        int32_t size = number(), *plan = malloc(size);
        take(plan, size);
        int8_t *arena = calloc(plan[ARENA_BYTES], 1);
        int32_t start = HEADER_WORDS + 2 * plan[INPUT_COUNT];
        int32_t cursor[CURSOR_WORDS] = {[BUDGET] = 3000, [START] = start, [AT] = start};
        cursor[END] = plan[CODE_END];
        for (int32_t windows = number(); windows; windows--) {
            cursor[REQUEST] = number() ? BEGIN_NEXT : BEGIN_AFRESH;
            for (int32_t at = HEADER_WORDS; at < start; at += 2) {
                take(arena + plan[at], plan[at + 1]);
            }
            for (int32_t n = 0; n < MOST_SLICES && !run_slice((int8_t *)plan, arena, cursor); n++) {
            }
            fwrite(arena + plan[RESULT], 1, plan[RESULT_BYTES], stdout);
        }
        free(arena);
        free(plan);
    }
    return 0;
}
