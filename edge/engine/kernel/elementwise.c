// COPY, LOOKUP, ADD and MUL over strided arrays. COPY is also padding, slicing and reversing.
#include "arithmetic.h"

// Inputs are raised this far before they are brought to one scale, to keep their precision.
#define ADD_GAIN (1 << 20)

// A run of values along the innermost axis.
typedef struct {
    int8_t *at;
    int32_t step;
} run_t;

static run_t find_run(const machine_t *machine, int32_t field, const int32_t index[3]) {
    const int32_t *operand = machine->op + field;
    int8_t *at = operand[0] < 0 ? (int8_t *)machine->plan + ~operand[0] : machine->arena + operand[0];
    at += index[0] * operand[1] + index[1] * operand[2] + index[2] * operand[3];
    return (run_t) {at + machine->turn * operand[4], operand[3]};
}

// `restrict` lets the instruction's fields stay in registers while the loops write bytes.
static OUT_OF_LINE void add(const int32_t *restrict op, run_t to, run_t a, run_t b, int32_t count) {
    int32_t gain = op[SECOND_SIGN] * ADD_GAIN;
    do {
        int32_t x = rescale((*a.at - op[FIRST_ZERO]) * ADD_GAIN, op + FIRST_SCALE);
        int32_t y = rescale((*b.at - op[SECOND_ZERO]) * gain, op + SECOND_SCALE);
        *to.at = narrow(wrapping_add(x, y), op + TARGET_SCALE, op[TARGET_ZERO]);
        to.at += to.step, a.at += a.step, b.at += b.step;
    } while (--count);
}

static OUT_OF_LINE void multiply(const int32_t *restrict op, run_t to, run_t a, run_t b, int32_t count) {
    do {
        int32_t product = (*a.at - op[FIRST_ZERO]) * (*b.at - op[SECOND_ZERO]);
        *to.at = narrow(product, op + TARGET_SCALE, op[TARGET_ZERO]);
        to.at += to.step, a.at += a.step, b.at += b.step;
    } while (--count);
}

static void combine(const int32_t *op, run_t to, run_t a, run_t b, int32_t count) {
    if (op[OPCODE] == ADD) {
        add(op, to, a, b, count);
    } else {
        multiply(op, to, a, b, count);
    }
    int32_t low = op[TARGET_LOW], high = op[TARGET_HIGH];
    for (; high - low != 255 && count; count--, to.at += to.step) {
        *to.at = clamp(*to.at, low, high);
    }
}

void run_elementwise(const machine_t *machine, int32_t row, int32_t stop) {
    const int32_t *op = machine->op;
    int32_t line = divide(row, op[INNER]), outer = divide(line, op[MIDDLE]);
    int32_t index[3] = {outer, line - outer * op[MIDDLE], row - line * op[INNER]};
    while (row < stop) {
        int32_t count = smaller(op[INNER] - index[2], stop - row);
        run_t to = find_run(machine, TARGET, index), from = find_run(machine, FIRST, index);
        row += count;
        if (op[OPCODE] >= ADD) {
            combine(op, to, from, find_run(machine, SECOND, index), count);
        } else if (op[OPCODE] == LOOKUP) {
            const int8_t *table = machine->plan + op[VALUE_TABLE] + 128;
            for (; count; count--, to.at += to.step, from.at += from.step) {
                *to.at = table[*from.at];
            }
        } else if (to.step == 1 && from.step == 1) {
            copy_bytes(to.at, from.at, count);
        } else if (to.step == 1 && from.step == 0) {
            fill_bytes(to.at, *from.at, count);
        } else {
            for (; count; count--, to.at += to.step, from.at += from.step) {
                *to.at = *from.at;
            }
        }
        index[2] = 0;
        if (++index[1] == op[MIDDLE]) {
            index[1] = 0;
            index[0]++;
        }
    }
}
