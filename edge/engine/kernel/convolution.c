// CONV and GATE: convolutions, dense layers and an LSTM's matrix products.
// The input's zero point is folded into the biases, so padding counts as that zero point.
#include "products.h"

// Channels of one position whose sums wait on the stack to be rescaled.
#define BATCH 64

// Whether a window that lies on the image is one run of bytes, as it is where time is the only axis.
static bool is_contiguous(const int32_t *op) {
    return op[PIXEL] == op[DEPTH]
           && (op[TAPS_ACROSS] == 1 || op[DILATION_ACROSS] == 1)
           && (op[TAPS_DOWN] == 1 || (op[DILATION_DOWN] == 1 && op[TAPS_ACROSS] == op[WIDTH]));
}

static OUT_OF_LINE const int8_t *gather(const machine_t *machine, int32_t top, int32_t left) {
    const int32_t *op = machine->op;
    const int8_t *image = machine->arena + op[INPUT];
    int8_t *patch = machine->arena + op[PATCH], *to = patch;
    int32_t depth = op[DEPTH], across = op[TAPS_ACROSS];
    bool adjacent = op[PIXEL] == depth && op[DILATION_ACROSS] == 1;
    bool whole_lines = adjacent && left >= 0 && left + across <= op[WIDTH];
    for (int32_t down = op[TAPS_DOWN], y = top; down; down--, y += op[DILATION_DOWN]) {
        if (whole_lines && (uint32_t)y < (uint32_t)op[HEIGHT]) {
            copy_bytes(to, image + (y * op[WIDTH] + left) * depth, across * depth);
            to += across * depth;
            continue;
        }
        for (int32_t tap = 0, taps; tap < across; tap += taps, to += taps * depth) {
            int32_t x = left + tap * op[DILATION_ACROSS];
            taps = 1;
            if ((uint32_t)y < (uint32_t)op[HEIGHT] && (uint32_t)x < (uint32_t)op[WIDTH]) {
                if (adjacent) {
                    taps = smaller(across - tap, op[WIDTH] - x);
                }
                copy_bytes(to, image + (y * op[WIDTH] + x) * op[PIXEL], taps * depth);
            } else {
                fill_bytes(to, op[INPUT_ZERO], depth);
            }
        }
    }
    return patch;
}

INLINE void store_four(
    int8_t *out, int32_t stride, const int32_t sums[4], const int32_t *scale, int32_t zero) {
    int32_t multiplier = scale[0], shift = scale[1];
    if (HAS_DSP && __builtin_expect(shift > 0, 1)) {
        out[0] = narrow_right(sums[0], multiplier, shift, zero);
        out[stride] = narrow_right(sums[1], multiplier, shift, zero);
        out += 2 * stride;
        out[0] = narrow_right(sums[2], multiplier, shift, zero);
        out[stride] = narrow_right(sums[3], multiplier, shift, zero);
    } else {
        out[0] = narrow_any(sums[0], scale, zero);
        out[stride] = narrow_any(sums[1], scale, zero);
        out[2 * stride] = narrow_any(sums[2], scale, zero);
        out[3 * stride] = narrow_any(sums[3], scale, zero);
    }
}

static OUT_OF_LINE void four_positions(const machine_t *machine, int32_t quads, int8_t *out) {
    const int32_t *op = machine->op;
    const int16_t *lanes = (const int16_t *)(machine->arena + op[LANES]);
    const int8_t *weights = machine->plan + op[WEIGHTS];
    const int32_t *scale = (const int32_t *)(machine->plan + op[SCALES]);
    int32_t stride = op[OUTPUT_STRIDE], step = op[SCALE_STEP], zero = op[OUTPUT_ZERO];
    int8_t *end = out + op[CHANNELS];
    do {
        int32_t a[4], b[4];
        weights = four_by_two(lanes, weights, quads, a, b);
        store_four(out, stride, a, scale, zero);
        if (++out == end) {
            break;
        }
        store_four(out, stride, b, scale + step, zero);
        scale += 2 * step;
    } while (++out != end);
}

// Sums for `count` channels, rounded up to four. Returns the weights that follow.
static OUT_OF_LINE const int8_t *sum_channels(
    const int8_t *patch, const int8_t *weights, int32_t quads, int32_t *sums, int32_t count) {
    int32_t pair_bytes = 8 + 8 * quads;
    for (; count > 0; count -= 4, sums += 4) {
        weights = one_by_four(patch, weights, count > 2 ? weights + pair_bytes : weights, quads, sums);
    }
    return weights;
}

static OUT_OF_LINE void store_gates(
    int16_t *out, const int32_t *sums, const int32_t *end, const int32_t *scale) {
    int32_t multiplier = scale[0], shift = scale[1];
    if (shift > 0) {
        do {
            *out++ = SATURATE(shift_rounding(apply_multiplier(*sums, multiplier), shift), 16);
        } while (++sums != end);
    } else {
        do {
            *out++ = SATURATE(apply_multiplier(shift_left(*sums, shift), multiplier), 16);
        } while (++sums != end);
    }
}

static OUT_OF_LINE void one_position(
    const machine_t *machine, int32_t quads, int8_t *out, const int8_t *patch) {
    const int32_t *op = machine->op;
    const int8_t *weights = machine->plan + op[WEIGHTS];
    const int32_t *scale = (const int32_t *)(machine->plan + op[SCALES]);
    int32_t sums[BATCH];
    for (int32_t left = op[CHANNELS]; left > 0; left -= BATCH) {
        int32_t count = smaller(left, BATCH);
        weights = sum_channels(patch, weights, quads, sums, count);
        if (op[OPCODE] == GATE) {
            store_gates((int16_t *)out, sums, sums + count, scale);
            out += 2 * count;
            continue;
        }
        int32_t step = op[SCALE_STEP], zero = op[OUTPUT_ZERO];
        const int32_t *sum = sums;
        do {
            *out++ = narrow(*sum, scale, zero);
            scale += step;
        } while (++sum != sums + count);
    }
}

void run_convolution(const machine_t *machine, int32_t row, int32_t stop) {
    const int32_t *op = machine->op;
    const int8_t *image = machine->arena + op[INPUT];
    int8_t *output = machine->arena + op[OUTPUT];
    int32_t quads = (op[TAPS_DOWN] * op[TAPS_ACROSS] * op[DEPTH] + 3) >> 2;
    // A window with its corner before these is read in place.
    int32_t tops = is_contiguous(op) ? op[HEIGHT] - (op[TAPS_DOWN] - 1) * op[DILATION_DOWN] : 0;
    int32_t lefts = op[WIDTH] - (op[TAPS_ACROSS] - 1) * op[DILATION_ACROSS];
    int32_t wide_stop = op[LANES] < 0 ? row : row + ((stop - row) & -4);
    window_t window = first_window(op, row);
    for (int32_t at = row; at < stop; at++, next_window(op, &window)) {
        int32_t top = window.top, left = window.left;
        const int8_t *patch = op[PATCH] < 0 || ((top | left) >= 0 && top < tops && left < lefts)
            ? image + (top * op[WIDTH] + left) * op[PIXEL]
            : gather(machine, top, left);
        if (at < wide_stop) {
            int32_t lane = (at - row) & 3;
            widen((int16_t *)(machine->arena + op[LANES]) + 2 * lane, patch, quads);
            if (lane == 3) {
                four_positions(machine, quads, output + (at - 3) * op[OUTPUT_STRIDE]);
            }
        } else {
            one_position(machine, quads, output + at * op[OUTPUT_STRIDE], patch);
        }
    }
    for (; needs_clamp(op) && row < stop; row++) {
        clamp_channels(op, output + row * op[OUTPUT_STRIDE]);
    }
}
