#pragma once

#include <stddef.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

// Arm semihosting: the emulator does these for us, in no emulated time.
enum {
    HOST_OPEN = 0x01,
    HOST_CLOSE = 0x02,
    HOST_WRITE = 0x05,
    HOST_READ = 0x06,
    HOST_SEEK = 0x0a,
    HOST_LENGTH = 0x0c,
    HOST_ERRNO = 0x13,
    HOST_COMMAND_LINE = 0x15,
};

static inline int host_call(int operation, uintptr_t a, uintptr_t b, uintptr_t c) {
    uintptr_t arguments[] = {a, b, c};
    register int r0 __asm__ ("r0") = operation;
    register uintptr_t *r1 __asm__ ("r1") = arguments;
    __asm__ volatile ("bkpt 0xab" : "+r" (r0) : "r" (r1) : "memory");
    return r0;
}

void clock_start(void);
uint64_t clock_instructions(void);
void clock_leave_out(uint64_t instructions);
void clock_skip_us(uint32_t us);
void clock_wait_for_host_us(uint32_t us);

void console_start(void);
void console_fill(void);

void rom_start(void);

extern size_t peak_heap_bytes;
