// CELL: one time step of an LSTM's cells, in int16, after GATE has made the matrix products.
#include "arithmetic.h"

// The table holds the logistic function in Q16 at every 1/24. Inputs are tripled to match.
#define LAST_ENTRY 255

INLINE int32_t interpolate(const uint16_t *table, int32_t size, int32_t bits) {
    const uint16_t *entry = table + (size >> bits);
    return (entry[0] << bits) + (size & ((1 << bits) - 1)) * (entry[1] - entry[0]);
}

INLINE int32_t logistic(const uint16_t *table, int32_t x) {
    int32_t size = x < 0 ? -x : x;
    int32_t y = size >> 9 < LAST_ENTRY ? interpolate(table, size, 9) : 0x7fff << 10;
    return (int16_t)((x < 0 ? (1 << 25) - y + 511 : y + 512) >> 10);
}

// tanh(x) = 2 * logistic(2x) - 1
INLINE int32_t hyperbolic_tangent(const uint16_t *table, int32_t x) {
    int32_t size = x < 0 ? -x : x;
    int32_t y = size >> 8 < LAST_ENTRY ? interpolate(table, size, 8) : 0xffff << 8;
    return (int16_t)((x < 0 ? (1 << 23) - y + 127 : y - (1 << 23) + 128) >> 8);
}

void run_cell(const machine_t *machine, int32_t row, int32_t stop) {
    const int32_t *op = machine->op;
    const uint16_t *table = (const uint16_t *)(machine->plan + op[TABLE]);
    const int16_t *input = (const int16_t *)(machine->arena + op[INPUT]);
    const int16_t *recurrent = (const int16_t *)(machine->arena + op[RECURRENT]);
    int16_t *state = (int16_t *)(machine->arena + op[STATE]);
    int8_t *hidden = machine->arena + op[OUTPUT];
    for (int32_t cells = op[ROWS]; row < stop; row++) {
        #define GATE_SUM(n) (3 * SATURATE(input[row + n * cells] + recurrent[row + n * cells], 16))
        int32_t update = logistic(table, GATE_SUM(0)) * hyperbolic_tangent(table, GATE_SUM(2));
        int32_t kept = logistic(table, GATE_SUM(1)) * state[row];
        int32_t cell = SATURATE(rescale(kept, op + FORGET_SCALE), 16);
        cell = SATURATE(cell + SATURATE(rescale(update, op + UPDATE_SCALE), 16), 16);
        state[row] = cell = clamp(cell, -op[CLIP], op[CLIP]);
        cell = (cell * op[TANH_GAIN] + (1 << op[TANH_SHIFT] >> 1)) >> op[TANH_SHIFT];
        int32_t shown = logistic(table, GATE_SUM(3)) * hyperbolic_tangent(table, cell);
        hidden[row] = narrow(shown, op + HIDDEN_SCALE, op[HIDDEN_ZERO]);
    }
}
