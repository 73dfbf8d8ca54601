// SOFTMAX. The table holds exp(-d) in Q31 for each distance d below the row's largest input.
#include "arithmetic.h"

#define ONE_Q29 (1 << 29)

static int32_t saturating_shift(int32_t value, int32_t shift) {
    return value > INT32_MAX >> shift ? INT32_MAX : (int32_t)((uint32_t)value << shift);
}

// 1 / (2 * half) in Q31 for a Q31 `half` of 0.5 to 1: Newton's method from 48/17 - 32/17 * half.
static int32_t reciprocal(int32_t half) {
    int32_t guess = 1515870810 + multiply_q31(-1010580540, half);
    for (int32_t turn = 0; turn < 3; turn++) {
        guess += multiply_q31(ONE_Q29 - multiply_q31(guess, half), guess) * 4;
    }
    return saturating_shift(guess, 1);
}

void run_softmax(const machine_t *machine, int32_t row, int32_t stop) {
    const int32_t *op = machine->op, *table = (const int32_t *)(machine->plan + op[TABLE]);
    for (int32_t count = op[CHANNELS]; row < stop; row++) {
        const int8_t *in = machine->arena + op[INPUT] + row * count;
        int8_t *out = machine->arena + op[OUTPUT] + row * count;
        int32_t largest = -128, sum = 0, shift = 34;
        for (int32_t i = 0; i < count; i++) {
            largest = in[i] > largest ? in[i] : largest;
        }
        for (int32_t i = 0; i < count; i++) {
            sum += shift_rounding(table[largest - in[i]] & INT32_MAX, 12);
        }
        for (sum += !sum; sum < 1 << 30; sum *= 2) {
            shift--;
        }
        int32_t share = reciprocal(sum);
        for (int32_t i = 0; i < count; i++) {
            int32_t value = multiply_q31(share, table[(largest - in[i]) & 255] & INT32_MAX);
            out[i] = SATURATE((shift < 32 ? shift_rounding(value, shift) : 0) - 128, 8);
        }
    }
}
