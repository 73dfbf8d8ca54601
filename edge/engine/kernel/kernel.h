// The C kernel. It trusts the plan: edge/engine/validation.py has checked every offset and size.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "plan.h"

typedef struct {
    const int8_t *plan;
    int8_t *arena;
    const int32_t *op;
    int32_t turn;
} machine_t;

// Works until the plan ends (true) or the cursor's budget is spent (false).
bool run_slice(const int8_t *plan, int8_t *arena, int32_t *cursor);

// Each does rows `row` up to `stop` of the machine's instruction.
void run_elementwise(const machine_t *machine, int32_t row, int32_t stop);
void run_convolution(const machine_t *machine, int32_t row, int32_t stop);
void run_channelwise(const machine_t *machine, int32_t row, int32_t stop);
void run_softmax(const machine_t *machine, int32_t row, int32_t stop);
void run_cell(const machine_t *machine, int32_t row, int32_t stop);

// Copies upwards, so `to` may overlap the start of `from`.
void copy_bytes(int8_t *to, const int8_t *from, int32_t count);
void fill_bytes(int8_t *to, int32_t value, int32_t count);
// Applies a window instruction's activation to one position's channels.
void clamp_channels(const int32_t *op, int8_t *values);

#define INLINE static inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline))

// Where a window lies on the image, padding included.
typedef struct {
    int32_t top, left, column;
} window_t;

window_t first_window(const int32_t *op, int32_t row);

INLINE void next_window(const int32_t *op, window_t *window) {
    window->left += op[STRIDE_ACROSS];
    if (++window->column == op[OUTPUT_WIDTH]) {
        window->column = 0;
        window->left = -op[PAD_LEFT];
        window->top += op[STRIDE_DOWN];
    }
}

// Nearly every fused ReLU is the int8 range itself, which saturation has already applied.
INLINE bool needs_clamp(const int32_t *op) {
    return op[HIGH] - op[LOW] != 255;
}
