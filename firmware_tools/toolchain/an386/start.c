// Boots as a real board does: the boot script, then main.py unless a tool holds the raw REPL.
#include <stdlib.h>

#include "board.h"
#include "py/gc.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "shared/runtime/pyexec.h"

#define COPROCESSOR_ACCESS REGISTER(0xe000ed88)
#define FPU_FULL_ACCESS (0xf << 20)
#define PSRAM ((char *)0x21000000)
#define PSRAM_BYTES (16 << 20)
#define STACK_BYTES (15 << 10)  // the NUCLEO-WB55 has 16 KiB

size_t peak_heap_bytes;

// What survives a collection is what the program really needs.
void __real_gc_collect(void);
void __wrap_gc_collect(void) {
    __real_gc_collect();
    uint64_t before = clock_instructions();
    gc_info_t heap;
    gc_info(&heap);
    peak_heap_bytes = MAX(peak_heap_bytes, heap.used);
    clock_leave_out(clock_instructions() - before);
}

// The emulator's one argument.
static size_t heap_bytes(void) {
    char digits[16] = {0};
    host_call(HOST_COMMAND_LINE, (uintptr_t)digits, sizeof digits, 0);
    size_t bytes = 0;
    for (char *digit = digits; *digit >= '0' && *digit <= '9'; digit++) {
        bytes = bytes * 10 + (*digit - '0');
    }
    return MIN(bytes, PSRAM_BYTES);
}

int __wrap_main(void) {
    COPROCESSOR_ACCESS |= FPU_FULL_ACCESS;
    __asm__ volatile ("dsb\n isb");
    clock_start();
    console_start();
    rom_start();
    mp_stack_ctrl_init();
    mp_stack_set_limit(STACK_BYTES);
    for (;;) {
        gc_init(PSRAM, PSRAM + heap_bytes());
        mp_init();
        pyexec_frozen_module("_boot.py", false);
        if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
            pyexec_file_if_exists("main.py");
        }
        while (!(pyexec_mode_kind == PYEXEC_MODE_RAW_REPL ? pyexec_raw_repl() : pyexec_friendly_repl())) {
        }
        mp_printf(&mp_plat_print, "MPY: soft reboot\n");
        gc_sweep_all();
        mp_deinit();
    }
}
