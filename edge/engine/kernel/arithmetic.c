// What several instructions share, and is too large to inline.
#include "arithmetic.h"

#ifdef __ARM_ARCH_6M__
// Neither is ever negative.
int32_t divide(int32_t dividend, int32_t divisor) {
    int32_t quotient = 0;
    for (int32_t bit = 30; dividend >= divisor; bit--) {
        if (dividend >> bit >= divisor) {
            dividend -= divisor << bit;
            quotient |= 1 << bit;
        }
    }
    return quotient;
}

// In pieces whose products fit 32 bits. The factor is never negative.
int32_t multiply_q31(int32_t value, int32_t factor) {
    int32_t low = (int16_t)value, high = (value >> 16) + (low < 0);
    int32_t factor_low = factor & 0x7fff, factor_high = (factor >> 15) & 0xffff;
    int32_t carry = low * factor_high + (low * factor_low >> 15) + 0x8000;
    return wrapping_add(high * factor_high, (high * factor_low + (carry >> 1)) >> 15);
}
#endif

int32_t narrow_any(int32_t value, const int32_t *scale, int32_t zero) {
    int32_t shift = scale[1];
    value = shift > 0
        ? shift_rounding(multiply_q31(value, scale[0]), shift)
        : multiply_q31(shift_left(value, shift), scale[0]);
    return SATURATE(wrapping_add(value, zero), 8);
}

void copy_bytes(int8_t *to, const int8_t *from, int32_t count) {
    const int8_t *end = from + count;
    for (const int8_t *words_end = from + (count & -4); from != words_end; from += 4, to += 4) {
        store_word(to, load_word(from));
    }
    while (from != end) {
        *to++ = *from++;
    }
}

void fill_bytes(int8_t *to, int32_t value, int32_t count) {
    int8_t *end = to + count;
    for (int8_t *words_end = to + (count & -4); to != words_end; to += 4) {
        store_word(to, (uint8_t)value * 0x01010101u);
    }
    while (to != end) {
        *to++ = value;
    }
}

void clamp_channels(const int32_t *op, int8_t *values) {
    int32_t low = op[LOW], high = op[HIGH];
    for (int8_t *end = values + op[CHANNELS]; values != end; values++) {
        *values = clamp(*values, low, high);
    }
}

window_t first_window(const int32_t *op, int32_t row) {
    int32_t line = divide(row, op[OUTPUT_WIDTH]), column = row - line * op[OUTPUT_WIDTH];
    return (window_t) {
        line * op[STRIDE_DOWN] - op[PAD_TOP], column * op[STRIDE_ACROSS] - op[PAD_LEFT], column
    };
}
