// DEPTHWISE, the pools and MEAN: windows that keep channels apart, four channels at a time.
// Depthwise weights come in fours too: four int32 biases, then four bytes for each tap.
#include "arithmetic.h"

// Neighbouring positions at which the same taps of the window fall on the image.
typedef struct {
    const int8_t *in;  // the first of those taps, at the first position
    int8_t *out;
    int32_t positions, in_step, out_step;
    int32_t down, across;  // how many taps
    int32_t line_step, tap_step;  // bytes between them
    int32_t first;  // the index of the first among all of the window's
} run_t;

// How many taps from `start` on fall within `size`, after `*skipped` that fall before it.
INLINE int32_t clip(int32_t start, int32_t taps, int32_t dilation, int32_t size, int32_t *skipped) {
    *skipped = start < 0 ? divide(dilation - 1 - start, dilation) : 0;
    if (start + (taps - 1) * dilation >= size) {
        taps = start < size ? divide(size - 1 - start, dilation) + 1 : 0;
    }
    return taps - *skipped;
}

INLINE void weigh_line(
    const int8_t *x, int32_t step, const int8_t *w, const int8_t *end, int32_t zero, int32_t s[4]) {
    do {
        #if HAS_DSP
        uint32_t values = load_word(x), factors = load_word(w), half;
        uint32_t offsets = (uint16_t)-zero * 0x10001u;
        __asm__ ("sxtab16 %0, %1, %2" : "=r" (half) : "r" (offsets), "r" (values));
        multiply_halves(&s[0], &s[2], half, even_bytes(factors));
        __asm__ ("sxtab16 %0, %1, %2, ror #8" : "=r" (half) : "r" (offsets), "r" (values));
        multiply_halves(&s[1], &s[3], half, odd_bytes(factors));
        #else
        s[0] = wrapping_add(s[0], (x[0] - zero) * w[0]);
        s[1] = wrapping_add(s[1], (x[1] - zero) * w[1]);
        s[2] = wrapping_add(s[2], (x[2] - zero) * w[2]);
        s[3] = wrapping_add(s[3], (x[3] - zero) * w[3]);
        #endif
        x += step;
    } while ((w += 4) != end);
}

// One to three channels.
static OUT_OF_LINE void store_last(
    int8_t *out, const int8_t *end, const int32_t *scale, int32_t zero, int32_t a, int32_t b, int32_t c) {
    for (; out != end; scale += 2, a = b, b = c) {
        *out++ = narrow(a, scale, zero);
    }
}

// With one output for each input. `one_line` is a constant: where time is the only axis, the loop
// over lines is compiled away, and frees its registers.
INLINE void depthwise_fours(const machine_t *machine, run_t run, bool one_line) {
    const int32_t *op = machine->op;
    int32_t line_bytes = 4 * op[TAPS_ACROSS], block_bytes = 16 + op[TAPS_DOWN] * line_bytes;
    int32_t input_zero = op[INPUT_ZERO], zero = op[OUTPUT_ZERO], channels = op[CHANNELS];
    for (; run.positions; run.positions--, run.in += run.in_step, run.out += run.out_step) {
        const int8_t *in = run.in, *block = machine->plan + op[WEIGHTS];
        const int32_t *scale = (const int32_t *)(machine->plan + op[SCALES]);
        for (int8_t *out = run.out, *end = out + channels; out != end; out += 4, in += 4, scale += 8) {
            const int32_t *biases = (const int32_t *)block;
            int32_t sums[4] = {biases[0], biases[1], biases[2], biases[3]};
            const int8_t *x = in, *w = block + 16 + 4 * run.first;
            for (int32_t down = one_line ? 1 : run.down; down; down--) {
                weigh_line(x, run.tap_step, w, w + 4 * run.across, input_zero, sums);
                x += run.line_step, w += line_bytes;
            }
            block += block_bytes;
            if (__builtin_expect(end - out < 4, 0)) {
                store_last(out, end, scale, zero, sums[0], sums[1], sums[2]);
                break;
            }
            out[0] = narrow(sums[0], scale, zero);
            out[1] = narrow(sums[1], scale + 2, zero);
            out[2] = narrow(sums[2], scale + 4, zero);
            out[3] = narrow(sums[3], scale + 6, zero);
        }
    }
}

static OUT_OF_LINE void depthwise_line(const machine_t *machine, const run_t *run) {
    depthwise_fours(machine, *run, true);
}

static OUT_OF_LINE void depthwise_lines(const machine_t *machine, const run_t *run) {
    depthwise_fours(machine, *run, false);
}

// One position with several outputs for each input, a channel at a time.
static OUT_OF_LINE void depthwise_multiplied(const machine_t *machine, const run_t *run) {
    const int32_t *op = machine->op;
    const int32_t *scales = (const int32_t *)(machine->plan + op[SCALES]);
    int32_t zero = op[INPUT_ZERO], step = run->tap_step;
    for (int32_t channel = 0; channel < op[CHANNELS]; channel++) {
        const int8_t *block = machine->plan + op[WEIGHTS];
        block += (channel & -4) * (4 + op[TAPS_DOWN] * op[TAPS_ACROSS]);
        int32_t sum = ((const int32_t *)block)[channel & 3];
        const int8_t *line = run->in + divide(channel, op[DEPTH]);
        for (int32_t y = 0; y < run->down; y++, line += run->line_step) {
            const int8_t *w = block + 16 + 4 * (run->first + y * op[TAPS_ACROSS]) + (channel & 3);
            for (const int8_t *x = line, *end = w + 4 * run->across; w != end; w += 4, x += step) {
                sum = wrapping_add(sum, (*x - zero) * *w);
            }
        }
        run->out[channel] = narrow_any(sum, scales + 2 * channel, op[OUTPUT_ZERO]);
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

static OUT_OF_LINE void max_pool(const run_t *run, int32_t left) {
    const int8_t *in = run->in;
    int8_t *out = run->out;
    int32_t step = run->tap_step;
    for (; left > 0; left -= 4, in += 4, out += 4) {
        uint32_t largest = 0x80808080;
        const int8_t *line = in;
        for (int32_t down = run->down; down; down--, line += run->line_step) {
            const int8_t *x = line;
            int32_t across = run->across;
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

static OUT_OF_LINE void average(const machine_t *machine, const run_t *run) {
    const int8_t *in = run->in;
    int8_t *out = run->out;
    const int32_t *op = machine->op;
    int32_t count = run->down * run->across, step = run->tap_step;
    for (int32_t left = op[CHANNELS]; left > 0; left -= 4, in += 4) {
        uint32_t s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        const int8_t *line = in;
        for (int32_t down = run->down; down; down--, line += run->line_step) {
            const int8_t *x = line;
            int32_t across = run->across;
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

static void do_run(const machine_t *machine, run_t *run) {
    const int32_t *op = machine->op;
    // The output may be overwriting the input, so a position is finished before the next starts.
    int32_t left = run->positions;
    run->positions = op[OPCODE] == DEPTHWISE && op[DEPTH] == 1 && !needs_clamp(op) ? left : 1;
    for (; left; left -= run->positions, run->in += run->in_step, run->out += run->out_step) {
        if (op[OPCODE] == MAX_POOL) {
            max_pool(run, op[CHANNELS]);
        } else if (op[OPCODE] != DEPTHWISE) {
            average(machine, run);
        } else if (op[DEPTH] > 1) {
            depthwise_multiplied(machine, run);
        } else if (run->down == 1) {
            depthwise_line(machine, run);
        } else {
            depthwise_lines(machine, run);
        }
        if (needs_clamp(op)) {
            clamp_channels(op, run->out);
        }
    }
}

void run_channelwise(const machine_t *machine, int32_t row, int32_t stop) {
    const int32_t *op = machine->op;
    int32_t pixel = op[PIXEL], width = op[WIDTH], dilation = op[DILATION_ACROSS];
    // A step that would leave the image is never taken, and might not fit a word.
    run_t run;
    run.tap_step = dilation < width ? dilation * pixel : 0;
    run.line_step = op[DILATION_DOWN] < op[HEIGHT] ? op[DILATION_DOWN] * width * pixel : 0;
    run.in_step = op[STRIDE_ACROSS] < width ? op[STRIDE_ACROSS] * pixel : 0;
    run.out_step = op[OUTPUT_STRIDE];
    while (row < stop) {
        window_t window = first_window(op, row);
        int32_t above, before;
        run.down = clip(window.top, op[TAPS_DOWN], op[DILATION_DOWN], op[HEIGHT], &above);
        run.across = clip(window.left, op[TAPS_ACROSS], dilation, width, &before);
        run.in = machine->arena + op[INPUT];
        run.out = machine->arena + op[OUTPUT] + row * run.out_step;
        run.positions = 1;
        if (run.down > 0 && run.across > 0) {
            int32_t y = window.top + above * op[DILATION_DOWN];
            run.in += (y * width + window.left + before * dilation) * pixel;
            run.first = above * op[TAPS_ACROSS] + before;
            if (run.across == op[TAPS_ACROSS]) {
                int32_t room = width - 1 - window.left - (run.across - 1) * dilation;
                run.positions = smaller(divide(room, op[STRIDE_ACROSS]) + 1, stop - row);
                run.positions = smaller(run.positions, op[OUTPUT_WIDTH] - window.column);
            }
        } else {
            run.down = run.first = 0;
        }
        row += run.positions;
        do_run(machine, &run);
    }
}
