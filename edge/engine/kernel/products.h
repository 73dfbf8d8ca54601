// The multiply-accumulate loops of CONV and GATE.
//
// Weights come a pair of channels (a, b) at a time: two int32 biases, then for every four inputs
// the bytes a0 b0 a2 b2 a1 b1 a3 b3. One SXTB16 then gives two weights of a channel that match
// what SXTB16 makes of four input bytes, and SMLAD does two products at once.
#pragma once

#include "arithmetic.h"

#if HAS_DSP

// A loop unrolled four times, entered so that it makes `quads` steps. `entry` holds -quads & 3.
#define UNROLLED(entry, step, finished) \
    "tbb [pc, " entry "]\n" \
    "0: .byte (1f - 0b) / 2, (2f - 0b) / 2, (3f - 0b) / 2, (4f - 0b) / 2\n" \
    "1:\n" step "2:\n" step "3:\n" step "4:\n" step finished "bne 1b\n"

#define FOUR_BY_TWO_HALF \
    "ldr %[wa], [%[weights]], #4\n" \
    "ldrd %[x], %[y], [%[lanes]], #16\n" \
    "sxtb16 %[wb], %[wa], ror #8\n" \
    "sxtb16 %[wa], %[wa]\n" \
    "smlad %[a0], %[x], %[wa], %[a0]\n" \
    "smlad %[b0], %[x], %[wb], %[b0]\n" \
    "smlad %[a1], %[y], %[wa], %[a1]\n" \
    "smlad %[b1], %[y], %[wb], %[b1]\n" \
    "ldrd %[x], %[y], [%[lanes], #-8]\n" \
    "smlad %[a2], %[x], %[wa], %[a2]\n" \
    "smlad %[b2], %[x], %[wb], %[b2]\n" \
    "smlad %[a3], %[y], %[wa], %[a3]\n" \
    "smlad %[b3], %[y], %[wb], %[b3]\n"

#define ONE_BY_TWO(weights, a, b) \
    "ldrd %[w], %[v], [%[" weights "]], #8\n" \
    "sxtb16 %[t], %[w]\n" \
    "smlad %[" a "], %[even], %[t], %[" a "]\n" \
    "sxtb16 %[t], %[w], ror #8\n" \
    "smlad %[" b "], %[even], %[t], %[" b "]\n" \
    "sxtb16 %[t], %[v]\n" \
    "smlad %[" a "], %[odd], %[t], %[" a "]\n" \
    "sxtb16 %[t], %[v], ror #8\n" \
    "smlad %[" b "], %[odd], %[t], %[" b "]\n"

#define ONE_BY_FOUR \
    "ldr %[even], [%[patch]], #4\n" \
    "sxtb16 %[odd], %[even], ror #8\n" \
    "sxtb16 %[even], %[even]\n" \
    ONE_BY_TWO("first", "s0", "s1") ONE_BY_TWO("second", "s2", "s3")

#endif

// Widens a patch into one of four lanes. Four inputs take eight words: inputs 0 and 2 of each
// lane, then inputs 1 and 3 of each.
INLINE void widen(int16_t *lane, const int8_t *patch, int32_t quads) {
    const int8_t *end = patch + 4 * quads;
    do {
        #if HAS_DSP
        uint32_t word = load_word(patch);
        ((uint32_t *)lane)[0] = even_bytes(word);
        ((uint32_t *)lane)[4] = odd_bytes(word);
        #else
        lane[0] = patch[0];
        lane[1] = patch[2];
        lane[8] = patch[1];
        lane[9] = patch[3];
        #endif
        lane += 16;
        patch += 4;
    } while (patch != end);
}

// Four positions by one pair of channels: 13 instructions for 16 products, in all 14 registers.
// Returns the next pair's weights.
INLINE const int8_t *four_by_two(
    const int16_t *lanes, const int8_t *weights, int32_t quads, int32_t a[4], int32_t b[4]) {
    int32_t a0 = ((const int32_t *)weights)[0], a1 = a0, a2 = a0, a3 = a0;
    int32_t b0 = ((const int32_t *)weights)[1], b1 = b0, b2 = b0, b3 = b0;
    const int16_t *end = lanes + 16 * quads;
    weights += 8;
    #if HAS_DSP
    int32_t x = -quads & 3, y, wa, wb;
    __asm__ (
        UNROLLED("%[x]", FOUR_BY_TWO_HALF FOUR_BY_TWO_HALF, "ldr %[x], %[end]\ncmp %[x], %[lanes]\n")
        : [a0] "+r" (a0), [a1] "+r" (a1), [a2] "+r" (a2), [a3] "+r" (a3),
        [b0] "+r" (b0), [b1] "+r" (b1), [b2] "+r" (b2), [b3] "+r" (b3),
        [lanes] "+r" (lanes), [weights] "+r" (weights),
        [x] "+r" (x), [y] "=&r" (y), [wa] "=&r" (wa), [wb] "=&r" (wb)
        : [end] "m" (end)
        : "cc", "memory");
    #else
    for (; lanes != end; lanes += 8, weights += 4) {
        int32_t wa = weights[0], wb = weights[1], va = weights[2], vb = weights[3];
        a0 = wrapping_add(a0, lanes[0] * wa + lanes[1] * va);
        b0 = wrapping_add(b0, lanes[0] * wb + lanes[1] * vb);
        a1 = wrapping_add(a1, lanes[2] * wa + lanes[3] * va);
        b1 = wrapping_add(b1, lanes[2] * wb + lanes[3] * vb);
        a2 = wrapping_add(a2, lanes[4] * wa + lanes[5] * va);
        b2 = wrapping_add(b2, lanes[4] * wb + lanes[5] * vb);
        a3 = wrapping_add(a3, lanes[6] * wa + lanes[7] * va);
        b3 = wrapping_add(b3, lanes[6] * wb + lanes[7] * vb);
    }
    #endif
    a[0] = a0, a[1] = a1, a[2] = a2, a[3] = a3;
    b[0] = b0, b[1] = b1, b[2] = b2, b[3] = b3;
    return weights;
}

// One position by two pairs of channels, straight from int8: 21 instructions for 16 products.
// Returns the weights after the second pair's.
INLINE const int8_t *one_by_four(
    const int8_t *patch, const int8_t *first, const int8_t *second, int32_t quads, int32_t sums[4]) {
    int32_t s0 = ((const int32_t *)first)[0], s1 = ((const int32_t *)first)[1];
    int32_t s2 = ((const int32_t *)second)[0], s3 = ((const int32_t *)second)[1];
    const int8_t *end = patch + 4 * quads;
    first += 8;
    second += 8;
    #if HAS_DSP
    int32_t t = -quads & 3, w, v, even, odd;
    __asm__ (
        UNROLLED("%[t]", ONE_BY_FOUR, "cmp %[patch], %[end]\n")
        : [s0] "+&r" (s0), [s1] "+&r" (s1), [s2] "+&r" (s2), [s3] "+&r" (s3),
        [patch] "+&r" (patch), [first] "+&r" (first), [second] "+&r" (second),
        [t] "+&r" (t), [w] "=&r" (w), [v] "=&r" (v), [even] "=&r" (even), [odd] "=&r" (odd)
        : [end] "r" (end)
        : "cc", "memory");
    #else
    for (; patch != end; patch += 4, first += 8, second += 8) {
        int32_t x0 = patch[0], x1 = patch[1], x2 = patch[2], x3 = patch[3];
        s0 = wrapping_add(s0, x0 * first[0] + x2 * first[2] + x1 * first[4] + x3 * first[6]);
        s1 = wrapping_add(s1, x0 * first[1] + x2 * first[3] + x1 * first[5] + x3 * first[7]);
        s2 = wrapping_add(s2, x0 * second[0] + x2 * second[2] + x1 * second[4] + x3 * second[6]);
        s3 = wrapping_add(s3, x0 * second[1] + x2 * second[3] + x1 * second[5] + x3 * second[7]);
    }
    #endif
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3;
    return second;
}
