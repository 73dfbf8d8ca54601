// Time as a 64 MHz chip that ran one instruction a cycle would see it.
//
// With `-icount shift=0` an instruction takes 1 ns of QEMU's time, so the board's 25 MHz timer
// counts instructions in forties. Sleep is kept apart, so that a replay can skip it.
#include "board.h"
#include "py/mphal.h"
#include "py/runtime.h"

#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define SYSTICK_VALUE REGISTER(0xe000e018)
#define INTERRUPT_STATE REGISTER(0xe000ed04)

#define SYSTICK_ON_WITH_INTERRUPT 7
#define CLEAR_PENDING_SYSTICK (1 << 25)
#define TICKS_PER_US 25
#define INSTRUCTIONS_PER_TICK 40
#define INSTRUCTIONS_PER_US 64

static uint32_t timer_before;
static uint64_t executed, slept_us;

void clock_start(void) {
    TIMER_RELOAD = TIMER_VALUE = timer_before = UINT32_MAX;
    TIMER_CONTROL = 1;
    __asm__ volatile ("cpsid i");  // SysTick has only to end a WFI, not to run a handler
}

uint64_t clock_instructions(void) {
    uint32_t timer = TIMER_VALUE;
    executed += (uint64_t)(timer_before - timer) * INSTRUCTIONS_PER_TICK;
    timer_before = timer;
    return executed;
}

void clock_leave_out(uint64_t instructions) {
    executed -= instructions;
}

void clock_skip_us(uint32_t us) {
    slept_us += us;
}

// Halts for real time, so that an idle unit leaves the host's processor alone.
void clock_wait_for_host_us(uint32_t us) {
    clock_instructions();
    SYSTICK_RELOAD = us * TICKS_PER_US;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = SYSTICK_ON_WITH_INTERRUPT;
    __asm__ volatile ("wfi");
    SYSTICK_CONTROL = 0;
    INTERRUPT_STATE = CLEAR_PENDING_SYSTICK;
    timer_before = TIMER_VALUE;
}

static uint64_t now_us(void) {
    return clock_instructions() / INSTRUCTIONS_PER_US + slept_us;
}

mp_uint_t mp_hal_ticks_cpu(void) {
    return clock_instructions();
}

mp_uint_t mp_hal_ticks_us(void) {
    return now_us();
}

mp_uint_t mp_hal_ticks_ms(void) {
    return now_us() / 1000;
}

uint64_t mp_hal_time_ns(void) {
    return now_us() * 1000;
}

void mp_hal_delay_us(mp_uint_t us) {
    clock_skip_us(us);
}

void mp_hal_delay_ms(mp_uint_t ms) {
    while (ms) {
        mp_uint_t slice = MIN(ms, 10);
        clock_wait_for_host_us(slice * 1000);
        clock_skip_us(slice * 1000);
        ms -= slice;
        console_fill();
        mp_handle_pending(true);
    }
}
