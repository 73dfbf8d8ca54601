// DEPTHWISE, the pools and MEAN: windows that keep channels apart, four channels at a time.
// Depthwise weights come in fours too: four int32 biases, then four bytes for each tap.
#include "arithmetic.h"

// The taps of a window that fall on the image.
typedef struct {
    int32_t down, across;  // how many
    int32_t line_step, tap_step;  // bytes between them
    int32_t first;  // the index of the first among all of the window's
} taps_t;

// How many taps from `start` on fall within `size`, after `*skipped` that fall before it.
INLINE int32_t clip(int32_t start, int32_t taps, int32_t dilation, int32_t size, int32_t *skipped) {
    *skipped = start < 0 ? divide(dilation - 1 - start, dilation) : 0;
    if (start + (taps - 1) * dilation >= size) {
        taps = start < size ? divide(size - 1 - start, dilation) + 1 : 0;
    }
    return taps - *skipped;
}

INLINE void weigh_four(
    const taps_t *taps, const int8_t *in, const int8_t *weights, int32_t line_bytes, int32_t zero,
    int32_t sums[4]) {
    int32_t s0 = sums[0], s1 = sums[1], s2 = sums[2], s3 = sums[3], step = taps->tap_step;
    #if HAS_DSP
    uint32_t offsets = (uint16_t)-zero * 0x10001u;
    #endif
    for (int32_t down = taps->down; down; down--, in += taps->line_step, weights += line_bytes) {
        const int8_t *x = in, *w = weights, *end = w + 4 * taps->across;
        do {
            #if HAS_DSP
            uint32_t values = load_word(x), factors = load_word(w), half;
            __asm__ ("sxtab16 %0, %1, %2" : "=r" (half) : "r" (offsets), "r" (values));
            multiply_halves(&s0, &s2, half, even_bytes(factors));
            __asm__ ("sxtab16 %0, %1, %2, ror #8" : "=r" (half) : "r" (offsets), "r" (values));
            multiply_halves(&s1, &s3, half, odd_bytes(factors));
            #else
            s0 = wrapping_add(s0, (x[0] - zero) * w[0]);
            s1 = wrapping_add(s1, (x[1] - zero) * w[1]);
            s2 = wrapping_add(s2, (x[2] - zero) * w[2]);
            s3 = wrapping_add(s3, (x[3] - zero) * w[3]);
            #endif
            x += step;
        } while ((w += 4) != end);
    }
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3;
}

// Does whole fours of channels, and returns how many channels that was.
static OUT_OF_LINE int32_t depthwise_fours(
    const machine_t *machine, const taps_t *taps, const int8_t *in, int8_t *out) {
    const int32_t *op = machine->op;
    const int8_t *block = machine->plan + op[WEIGHTS];
    const int32_t *scale = (const int32_t *)(machine->plan + op[SCALES]);
    int32_t block_bytes = 16 + 4 * op[TAPS_DOWN] * op[TAPS_ACROSS], first = 16 + 4 * taps->first;
    int32_t line_bytes = 4 * op[TAPS_ACROSS], input_zero = op[INPUT_ZERO];
    int32_t step = op[SCALE_STEP], zero = op[OUTPUT_ZERO];
    for (int8_t *end = out + (op[CHANNELS] & -4); out != end; out += 4, in += 4) {
        const int32_t *biases = (const int32_t *)block;
        int32_t sums[4] = {biases[0], biases[1], biases[2], biases[3]};
        weigh_four(taps, in, block + first, line_bytes, input_zero, sums);
        block += block_bytes;
        out[0] = narrow(sums[0], scale, zero);
        out[1] = narrow(sums[1], scale += step, zero);
        out[2] = narrow(sums[2], scale += step, zero);
        out[3] = narrow(sums[3], scale += step, zero);
        scale += step;
    }
    return op[CHANNELS] & -4;
}

static OUT_OF_LINE void depthwise_rest(
    const machine_t *machine, const taps_t *taps, const int8_t *in, int8_t *out, int32_t channel) {
    const int32_t *op = machine->op;
    const int32_t *scales = (const int32_t *)(machine->plan + op[SCALES]);
    int32_t zero = op[INPUT_ZERO], step = taps->tap_step;
    for (; channel < op[CHANNELS]; channel++) {
        const int8_t *block = machine->plan + op[WEIGHTS];
        block += (channel & -4) * (4 + op[TAPS_DOWN] * op[TAPS_ACROSS]);
        int32_t sum = ((const int32_t *)block)[channel & 3];
        const int8_t *line = in + divide(channel, op[DEPTH]);
        for (int32_t y = 0; y < taps->down; y++, line += taps->line_step) {
            const int8_t *w = block + 16 + 4 * (taps->first + y * op[TAPS_ACROSS]) + (channel & 3);
            for (const int8_t *x = line, *end = w + 4 * taps->across; w != end; w += 4, x += step) {
                sum = wrapping_add(sum, (*x - zero) * *w);
            }
        }
        out[channel] = narrow_any(sum, scales + channel * op[SCALE_STEP], op[OUTPUT_ZERO]);
    }
}

INLINE uint32_t larger_bytes(uint32_t a, uint32_t b) {
    #if HAS_DSP
    uint32_t larger;
    __asm__ ("ssub8 %0, %1, %2\n\tsel %0, %1, %2" : "=&r" (larger) : "r" (a), "r" (b));
    return larger;
    #else
    // The top bit of each byte of `keep` says whether a >= b there.
    const uint32_t tops = 0x80808080;
    uint32_t keep = ((~a & b) | (~(a ^ b) & ((a | tops) - (b & ~tops)))) & tops;
    return b ^ ((a ^ b) & ((keep >> 7) * 0xff));
    #endif
}

static OUT_OF_LINE void max_pool(const taps_t *taps, const int8_t *in, int8_t *out, int32_t left) {
    int32_t step = taps->tap_step;
    for (; left > 0; left -= 4, in += 4, out += 4) {
        uint32_t largest = 0x80808080;
        const int8_t *line = in;
        for (int32_t down = taps->down; down; down--, line += taps->line_step) {
            const int8_t *x = line;
            int32_t across = taps->across;
            do {
                largest = larger_bytes(largest, load_word(x));
                x += step;
            } while (--across);
        }
        if (left >= 4) {
            store_word(out, largest);
        } else {
            for (int32_t i = 0; i < left; i++) {
                out[i] = largest >> 8 * i;
            }
        }
    }
}

static OUT_OF_LINE void average(
    const machine_t *machine, const taps_t *taps, const int8_t *in, int8_t *out) {
    const int32_t *op = machine->op;
    int32_t count = taps->down * taps->across, step = taps->tap_step;
    for (int32_t left = op[CHANNELS]; left > 0; left -= 4, in += 4) {
        uint32_t s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        const int8_t *line = in;
        for (int32_t down = taps->down; down; down--, line += taps->line_step) {
            const int8_t *x = line;
            int32_t across = taps->across;
            do {
                s0 += x[0], s1 += x[1], s2 += x[2], s3 += x[3];
                x += step;
            } while (--across);
        }
        int32_t sums[4] = {s0, s1, s2, s3};
        for (int32_t i = 0; i < 4 && i < left; i++) {
            int32_t sum = sums[i];
            if (op[OPCODE] == MEAN) {
                const int32_t *scale = (const int32_t *)(machine->plan + op[SCALES]);
                *out++ = narrow_any(sum - count * op[INPUT_ZERO], scale, op[OUTPUT_ZERO]);
            } else {
                int32_t size = count ? divide((sum < 0 ? -sum : sum) + count / 2, count) : 0;
                *out++ = sum < 0 ? -size : size;
            }
        }
    }
}

void run_channelwise(const machine_t *machine, int32_t row, int32_t stop) {
    const int32_t *op = machine->op;
    int32_t pixel = op[PIXEL], width = op[WIDTH];
    // Where a dilation exceeds the image no second tap is on it, and the step is never taken.
    taps_t taps;
    taps.tap_step = op[DILATION_ACROSS] < width ? op[DILATION_ACROSS] * pixel : 0;
    taps.line_step = op[DILATION_DOWN] < op[HEIGHT] ? op[DILATION_DOWN] * width * pixel : 0;
    window_t window = first_window(op, row);
    for (; row < stop; row++, next_window(op, &window)) {
        const int8_t *in = machine->arena + op[INPUT];
        int8_t *out = machine->arena + op[OUTPUT] + row * op[OUTPUT_STRIDE];
        int32_t above, before;
        taps.down = clip(window.top, op[TAPS_DOWN], op[DILATION_DOWN], op[HEIGHT], &above);
        taps.across = clip(window.left, op[TAPS_ACROSS], op[DILATION_ACROSS], width, &before);
        if (taps.down > 0 && taps.across > 0) {
            int32_t y = window.top + above * op[DILATION_DOWN];
            in += (y * width + window.left + before * op[DILATION_ACROSS]) * pixel;
            taps.first = above * op[TAPS_ACROSS] + before;
        } else {
            taps.down = taps.first = 0;
        }
        if (op[OPCODE] == DEPTHWISE) {
            int32_t done = op[DEPTH] == 1 ? depthwise_fours(machine, &taps, in, out) : 0;
            if (done < op[CHANNELS]) {
                depthwise_rest(machine, &taps, in, out, done);
            }
        } else if (op[OPCODE] == MAX_POOL) {
            max_pool(&taps, in, out, op[CHANNELS]);
        } else {
            average(machine, &taps, in, out);
        }
        if (needs_clamp(op)) {
            clamp_channels(op, out);
        }
    }
}
