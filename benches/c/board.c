#include "board.h"

typedef volatile struct {
    uint32_t control, value, reload;
} timer;

#define COUNTER ((timer *)0x40000000)

enum { NS_PER_COUNT = 40, TIMER_ON = 1 };
enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_EXIT = 0x20, MODE_WRITE = 4, APPLICATION_EXIT = 0x20026 };

uint64_t board_now(void *unused) {
    (void)unused;
    return (uint64_t)~COUNTER->value * NS_PER_COUNT;
}

static size_t only_thread(void *unused) {
    (void)unused;
    return 1;
}

const g1gc_port board_port = {.now = board_now, .thread = only_thread};

static uintptr_t ask_host(uintptr_t operation, const uintptr_t *arguments) {
    register uintptr_t r0 __asm__("r0") = operation;
    register const uintptr_t *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

void board_print(const char *text) {
    static uintptr_t console;
    if (console == 0) {
        console = ask_host(SYS_OPEN, (uintptr_t[]){(uintptr_t) ":tt", MODE_WRITE, 3});
    }
    for (; *text != '\0'; text++) {
        ask_host(SYS_WRITE, (uintptr_t[]){console, (uintptr_t)text, 1});
    }
}

void board_print_hex(uint32_t number) {
    for (int shift = 28; shift >= 0; shift -= 4) {
        board_print((char[]){"0123456789abcdef"[number >> shift & 15], '\0'});
    }
}

static _Noreturn void stop(int status) {
    for (;;) {
        ask_host(SYS_EXIT, (uintptr_t[]){APPLICATION_EXIT, (uintptr_t)status});
    }
}

void g1gc_fatal(const char *message) {
    board_print(message);
    stop(1);
}

extern volatile char data_start[], data_end[], data_image[], bss_start[], bss_end[];
extern char stack_top[];
int main(void);

void reset(void) {
    for (ptrdiff_t at = 0; at < data_end - data_start; at++) {
        data_start[at] = data_image[at];
    }
    for (ptrdiff_t at = 0; at < bss_end - bss_start; at++) {
        bss_start[at] = 0;
    }
    COUNTER->reload = UINT32_MAX;
    COUNTER->control = TIMER_ON;
    stop(main());
}

static void hard_fault(void) { g1gc_fatal("hard fault"); }

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {
    stack_top, reset, [3] = hard_fault};
