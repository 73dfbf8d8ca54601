// The console moves in bulk, as USB does on a real board. QEMU's UART hands over one byte at a time
// and manages some 9 kB/s. The host makes standard input non-blocking.
#include <stdlib.h>

#include "board.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "py/stream.h"

#define MODE_READ 0
#define MODE_WRITE 4

static int input, output;
static uint8_t received[512];
static size_t head, tail;

void console_start(void) {
    input = host_call(HOST_OPEN, (uintptr_t)":tt", MODE_READ, 3);
    output = host_call(HOST_OPEN, (uintptr_t)":tt", MODE_WRITE, 3);
}

void console_fill(void) {
    if (head < tail) {
        return;
    }
    size_t count = sizeof received - host_call(HOST_READ, input, (uintptr_t)received, sizeof received);
    head = tail = 0;
    for (size_t i = 0; i < count && i < sizeof received; i++) {
        if (received[i] == mp_interrupt_char) {
            mp_sched_keyboard_interrupt();
        } else {
            received[tail++] = received[i];
        }
    }
}

uintptr_t __wrap_mp_hal_stdio_poll(uintptr_t wanted) {
    console_fill();
    return wanted & (MP_STREAM_POLL_WR | (head < tail ? MP_STREAM_POLL_RD : 0));
}

int __wrap_mp_hal_stdin_rx_chr(void) {
    for (console_fill(); head == tail;) {
        mp_hal_delay_ms(1);
    }
    return received[head++];
}

mp_uint_t __wrap_mp_hal_stdout_tx_strn(const char *text, size_t length) {
    for (size_t left = length; left;) {
        size_t unwritten = host_call(HOST_WRITE, output, (uintptr_t)(text + length - left), left);
        if (unwritten >= left) {
            exit(1);  // the host has gone
        }
        left = unwritten;
    }
    return length;
}
