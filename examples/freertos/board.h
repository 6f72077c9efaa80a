// QEMU's mps2-an386, or with SMP its mps2-an521: a counter, a timer, and the host's console.
#pragma once

#include <stdint.h>

#if SMP
#define BOARD_HZ 20000000u
// Two cores run at once only in real time, where QEMU needs longer periods than when it counts
// instructions.
#define SLOWDOWN 10
#else
#define BOARD_HZ 25000000u
#define SLOWDOWN 1
#endif
#define NS_PER_COUNT (1000000000u / BOARD_HZ)
// When the counter first wraps.
#define WRAP_MS 120u

uint32_t board_counter(void);
// Counts since the kernel's last tick.
uint32_t board_since_tick(void);

// Interrupts every `period_ns`, at the highest priority that may call the kernel.
void board_start_timer(uint32_t period_ns, void (*handler)(void));
void board_stop_timer(void);

// These know %s and %u, and end the line.
void board_print(const char *format, ...);
_Noreturn void board_fail(const char *format, ...);
_Noreturn void board_exit(uint32_t status);
