// Fixed-point arithmetic that rounds as TensorFlow Lite Micro does.
#pragma once

#include "kernel.h"

#ifdef __ARM_FEATURE_DSP
#define HAS_DSP 1
#else
#define HAS_DSP 0
#endif

typedef struct __attribute__((packed)) {
    uint32_t value;
} unaligned_t;

INLINE uint32_t load_word(const int8_t *from) {
    return ((const unaligned_t *)from)->value;
}

INLINE void store_word(int8_t *to, uint32_t value) {
    ((unaligned_t *)to)->value = value;
}

// Biases and tables may hold anything, so sums wrap instead of overflowing.
INLINE int32_t wrapping_add(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a + (uint32_t)b);
}

INLINE int32_t smaller(int32_t a, int32_t b) {
    return a < b ? a : b;
}

INLINE int32_t clamp(int32_t value, int32_t low, int32_t high) {
    return value < low ? low : value > high ? high : value;
}

#if HAS_DSP
#define SATURATE(value, bits) ((int32_t)__builtin_arm_ssat(value, bits))
#else
#define SATURATE(value, bits) clamp(value, -(1 << (bits - 1)), (1 << (bits - 1)) - 1)
#endif

#ifdef __ARM_ARCH_6M__
// The Cortex-M0 has neither a divide nor a long multiply.
int32_t divide(int32_t dividend, int32_t divisor);
int32_t multiply_q31(int32_t value, int32_t factor);
#else
INLINE int32_t divide(int32_t dividend, int32_t divisor) {
    return dividend / divisor;
}

INLINE int32_t multiply_q31(int32_t value, int32_t factor) {
    return (int32_t)(((int64_t)value * factor + (1 << 30)) >> 31);
}
#endif

// The first rounding. A multiplier is at least one half, so twice it, less one, fits a word.
INLINE int32_t apply_multiplier(int32_t value, int32_t multiplier) {
    #if HAS_DSP
    __asm__ ("smmlar %0, %1, %2, %1" : "=r" (value) : "r" (value), "r" ((uint32_t)multiplier << 1));
    return value;
    #else
    return multiply_q31(value, multiplier);
    #endif
}

// The second rounding takes halves away from zero. This is all of it but `(result + 1) >> 1`.
INLINE int32_t shift_to_halves(int32_t value, int32_t shift) {
    value = wrapping_add(value, value >> 31);
    #if HAS_DSP  // the instruction is defined for any count, so this needs no mask
    __asm__ ("asr %0, %1, %2" : "=r" (value) : "r" (value), "r" (shift - 1));
    return value;
    #else
    return value >> ((shift - 1) & 31);
    #endif
}

INLINE int32_t shift_rounding(int32_t value, int32_t shift) {
    return wrapping_add(shift_to_halves(value, shift), 1) >> 1;
}

// For a scale's shift of zero or less.
INLINE int32_t shift_left(int32_t value, int32_t shift) {
    return (int32_t)((uint32_t)value << (-(uint32_t)shift & 31));
}

INLINE int32_t rescale(int32_t value, const int32_t *scale) {
    int32_t shift = scale[1];
    if (__builtin_expect(shift > 0, 1)) {
        return shift_rounding(apply_multiplier(value, scale[0]), shift);
    }
    return apply_multiplier(shift_left(value, shift), scale[0]);
}

// rescale, plus a zero point, saturated to int8: six instructions on a Cortex-M4.
INLINE int32_t narrow_right(int32_t value, int32_t multiplier, int32_t shift, int32_t zero) {
    int32_t halves = shift_to_halves(apply_multiplier(value, multiplier), shift);
    #if HAS_DSP
    __asm__ ("qadd %0, %1, %2\n\tssat %0, #8, %0, asr #1" : "=r" (value) : "r" (halves), "r" (2 * zero + 1));
    return value;
    #else
    return SATURATE((wrapping_add(halves, 1) >> 1) + zero, 8);
    #endif
}

// For any shift, and for MEAN's multiplier, which alone may be below one half.
int32_t narrow_any(int32_t value, const int32_t *scale, int32_t zero);

INLINE int32_t narrow(int32_t value, const int32_t *scale, int32_t zero) {
    #if HAS_DSP
    if (__builtin_expect(scale[1] > 0, 1)) {
        return narrow_right(value, scale[0], scale[1], zero);
    }
    #endif
    return narrow_any(value, scale, zero);
}

#if HAS_DSP
// Bytes 0 and 2, or 1 and 3, of a word as two int16s.
INLINE uint32_t even_bytes(uint32_t word) {
    __asm__ ("sxtb16 %0, %1" : "=r" (word) : "r" (word));
    return word;
}

INLINE uint32_t odd_bytes(uint32_t word) {
    __asm__ ("sxtb16 %0, %1, ror #8" : "=r" (word) : "r" (word));
    return word;
}

// Adds the product of the low int16s to one sum, and that of the high ones to another.
INLINE void multiply_halves(int32_t *low, int32_t *high, uint32_t a, uint32_t b) {
    __asm__ ("smlabb %0, %1, %2, %0" : "+r" (*low) : "r" (a), "r" (b));
    __asm__ ("smlatt %0, %1, %2, %0" : "+r" (*high) : "r" (a), "r" (b));
}
#endif
