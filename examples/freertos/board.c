#include "board.h"

#include "FreeRTOS.h"

#include <stdarg.h>
#include <string.h>

typedef volatile struct {
    uint32_t control, value, reload, interrupt;
} timer;

#if SMP
enum { TIMERS = 0x50000000, TIMER_IRQ = 4 };
#else
enum { TIMERS = 0x40000000, TIMER_IRQ = 9 };
#endif

#define COUNTER ((timer *)TIMERS)
#define TIMER ((timer *)(TIMERS + 0x1000))
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xe000e014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xe000e018)
#define NVIC_ENABLE (*(volatile uint32_t *)0xe000e100)
#define NVIC_PRIORITY ((volatile uint8_t *)0xe000e400)

enum { TIMER_ON = 1, TIMER_INTERRUPTS = 8 };
enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_EXIT = 0x20, MODE_WRITE = 4, APPLICATION_EXIT = 0x20026 };

static uintptr_t console;
static void (*on_timer)(void);

uint32_t board_counter(void) { return ~COUNTER->value; }

uint32_t board_since_tick(void) { return SYSTICK_RELOAD - SYSTICK_VALUE; }

void board_start_timer(uint32_t period_ns, void (*handler)(void)) {
    on_timer = handler;
    NVIC_PRIORITY[TIMER_IRQ] = configMAX_SYSCALL_INTERRUPT_PRIORITY;
    NVIC_ENABLE = 1u << TIMER_IRQ;
    TIMER->reload = period_ns / NS_PER_COUNT - 1;
    TIMER->control = TIMER_ON | TIMER_INTERRUPTS;
}

void board_stop_timer(void) { TIMER->control = 0; }

static void timer_interrupt(void) {
    TIMER->interrupt = 1;
    on_timer();
}

static uintptr_t ask_host(uintptr_t operation, const uintptr_t *arguments) {
    register uintptr_t r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void put(const char *text, size_t size) {
    ask_host(SYS_WRITE, (uintptr_t[]){console, (uintptr_t)text, size});
}

static void put_number(uint32_t number) {
    if (number >= 10) {
        put_number(number / 10);
    }
    put(&"0123456789"[number % 10], 1);
}

static void put_line(const char *format, va_list arguments) {
    for (; *format != '\0'; format++) {
        if (*format != '%') {
            put(format, 1);
        } else if (*++format == 'u') {
            put_number(va_arg(arguments, uint32_t));
        } else {
            const char *text = va_arg(arguments, const char *);
            put(text, strlen(text));
        }
    }
    put("\n", 1);
}

void board_print(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    put_line(format, arguments);
    va_end(arguments);
}

void board_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    put_line(format, arguments);
    va_end(arguments);
    board_exit(1);
}

void board_exit(uint32_t status) {
    for (;;) {
        ask_host(SYS_EXIT, (uintptr_t[]){APPLICATION_EXIT, status});
    }
}

extern char data_start[], data_end[], data_image[], bss_start[], bss_end[], stack_top[];
int main(void);
void vPortSVCHandler(void), xPortPendSVHandler(void), xPortSysTickHandler(void);

void reset(void) {
#if SMP
    if (portGET_CORE_ID() != 0) {
        vPortJoinScheduler();
    }
#endif
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    console = ask_host(SYS_OPEN, (uintptr_t[]){(uintptr_t) ":tt", MODE_WRITE, 3});
    COUNTER->reload = UINT32_MAX;
    COUNTER->value = WRAP_MS * (BOARD_HZ / 1000);
    COUNTER->control = TIMER_ON;
    board_exit((uint32_t)main());
}

static void hard_fault(void) { board_fail("hard fault"); }

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {
    stack_top,
    reset,
    [3] = hard_fault,
    [11] = vPortSVCHandler,
    [14] = xPortPendSVHandler,
    [15] = xPortSysTickHandler,
    [16 + TIMER_IRQ] = timer_interrupt,
#if SMP
    [16 + portYIELD_IRQ] = vPortYieldHandler,
#endif
};
