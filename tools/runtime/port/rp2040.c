// The port on an emulated RP2040 at 125 MHz, for benchmarks. Register addresses are from the
// RP2040 datasheet. Files belong to the emulator's host, which a breakpoint instruction calls.
#include <stdlib.h>
#include <string.h>

#include "platform.h"
#include "py/cstack.h"
#include "py/mperrno.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define CLK_REF_CTRL REGISTER(0x40008030)
#define CLK_SYS_CTRL REGISTER(0x4000803c)
#define RESETS_CLEAR REGISTER(0x4000f000)
#define XOSC_CTRL REGISTER(0x40024000)
#define PLL_CS REGISTER(0x40028000)
#define PLL_PWR REGISTER(0x40028004)
#define PLL_FBDIV REGISTER(0x40028008)
#define PLL_PRIM REGISTER(0x4002800c)
#define UART_DR REGISTER(0x40034000)
#define UART_FR REGISTER(0x40034018)
#define UART_IBRD REGISTER(0x40034024)
#define UART_LCR_H REGISTER(0x4003402c)
#define UART_CR REGISTER(0x40034030)
#define UART_IMSC REGISTER(0x40034038)
#define UART_ICR REGISTER(0x40034044)
#define TIMER_RAW_LOW REGISTER(0x40054028)
#define WATCHDOG_TICK REGISTER(0x4005802c)
#define DIV_UDIVIDEND REGISTER(0xd0000060)
#define DIV_UDIVISOR REGISTER(0xd0000064)
#define DIV_SDIVIDEND REGISTER(0xd0000068)
#define DIV_SDIVISOR REGISTER(0xd000006c)
#define DIV_QUOTIENT REGISTER(0xd0000070)
#define DIV_REMAINDER REGISTER(0xd0000074)
#define NVIC_ISER REGISTER(0xe000e100)
#define VTOR REGISTER(0xe000ed08)

#define UART_IRQ (20)
#define UART_RX_EMPTY (1 << 4)
#define UART_RX_INTERRUPTS (1 << 4 | 1 << 6)
#define UART_DESCRIPTOR (1000)
#define STACK_BYTES (8192) // as on the official port
#define HEAP_BYTES (220000) // a little less than the official port leaves free on a Pico

// In the order of `_CALLS` in tools/bench/rp2040.py.
enum { EXIT, OPEN, READ, WRITE, SEEK, CLOSE, STAT, SPACE, LIST, MKDIR, REMOVE, RENAME };

extern char heap_start[], stack_top[];

// The host finds the arguments in r0 to r3 and leaves its answer in r0.
__attribute__((naked, noipa)) static int host(int call, const volatile void *a, size_t b, size_t c) {
    __asm volatile ("bkpt 0; bx lr");
}

// open("uart:SIZE") gives UART0, whose interrupt fills a ring buffer as on the official port.
static char ring[16384];
static volatile unsigned ring_size, ring_in, ring_out;

static unsigned after(unsigned index) {
    return index == ring_size ? 0 : index + 1;
}

static void uart_interrupt(void) {
    UART_ICR = UART_RX_INTERRUPTS;
    while (!(UART_FR & UART_RX_EMPTY)) {
        ring[ring_in] = UART_DR;
        if (after(ring_in) != ring_out) {
            ring_in = after(ring_in);
        }
    }
}

static int open_uart(unsigned size) {
    if (size >= sizeof ring) {
        return -MP_EINVAL;
    }
    ring_size = size;
    UART_IBRD = 1;
    UART_LCR_H = 0x70; // eight bits, with FIFOs
    UART_CR = 0x301;
    UART_IMSC = UART_RX_INTERRUPTS;
    NVIC_ISER = 1 << UART_IRQ;
    return UART_DESCRIPTOR;
}

static int read_uart(char *buffer, size_t size) {
    size_t count = 0;
    for (; count < size && ring_out != ring_in; ring_out = after(ring_out)) {
        buffer[count++] = ring[ring_out];
    }
    return count ? count : -MP_EAGAIN;
}

int platform_open(const char *path, int flags) {
    return strncmp(path, "uart:", 5) ? host(OPEN, path, flags, 0) : open_uart(atoi(path + 5));
}

int platform_read(int descriptor, void *buffer, size_t size) {
    return descriptor == UART_DESCRIPTOR ? read_uart(buffer, size) : host(READ, buffer, size, descriptor);
}

int platform_write(int descriptor, const void *buffer, size_t size) {
    return host(WRITE, buffer, size, descriptor);
}

int platform_seek(int descriptor, int offset, int whence) {
    return host(SEEK, (void *)offset, whence, descriptor);
}

int platform_close(int descriptor) {
    return host(CLOSE, NULL, 0, descriptor);
}

int platform_stat(const char *path, entry_t *entry) {
    return host(STAT, path, (size_t)entry, 0);
}

int platform_space(const char *path, space_t *space) {
    return host(SPACE, path, (size_t)space, 0);
}

int platform_list(const char *path, char *names, size_t size) {
    return host(LIST, path, (size_t)names, size);
}

int platform_mkdir(const char *path) {
    return host(MKDIR, path, 0, 0);
}

int platform_remove(const char *path) {
    return host(REMOVE, path, 0, 0);
}

int platform_rename(const char *from, const char *to) {
    return host(RENAME, from, (size_t)to, 0);
}

uint64_t platform_microseconds(void) {
    return TIMER_RAW_LOW;
}

void platform_sleep(uint32_t microseconds) {
    for (uint32_t start = TIMER_RAW_LOW; TIMER_RAW_LOW - start < microseconds;) {
    }
}

// Like the official port, divide with the chip's divider, which takes eight cycles. The linker
// sends the compiler's calls here, and they expect the quotient in r0 and the remainder in r1.
static uint64_t division_result(void) {
    __asm volatile ("nop; nop; nop; nop; nop; nop; nop; nop");
    uint64_t remainder = DIV_REMAINDER;
    return remainder << 32 | DIV_QUOTIENT;
}

uint64_t __wrap___aeabi_idivmod(int32_t dividend, int32_t divisor) {
    DIV_SDIVIDEND = dividend;
    DIV_SDIVISOR = divisor;
    return division_result();
}

uint64_t __wrap___aeabi_uidivmod(uint32_t dividend, uint32_t divisor) {
    DIV_UDIVIDEND = dividend;
    DIV_UDIVISOR = divisor;
    return division_result();
}

uint64_t __wrap___aeabi_idiv(int32_t, int32_t) __attribute__((alias("__wrap___aeabi_idivmod")));
uint64_t __wrap___aeabi_uidiv(uint32_t, uint32_t) __attribute__((alias("__wrap___aeabi_uidivmod")));

static void start_clocks(void) {
    XOSC_CTRL = 0xfab << 12 | 0xaa0;
    RESETS_CLEAR = 1 << 12;
    PLL_CS = 1; // 12 MHz x 125 / 6 / 2
    PLL_FBDIV = 125;
    PLL_PRIM = 6 << 16 | 2 << 12;
    PLL_PWR = 1 << 2;
    CLK_SYS_CTRL = 1;
    CLK_REF_CTRL = 2;
    WATCHDOG_TICK = 1 << 9 | 12; // the timer counts microseconds
}

static void fault(void) {
    host(EXIT, NULL, 139, 0);
}

void reset(void);

__attribute__((section(".vectors"), used)) static const void *const vectors[48] = {
    stack_top, reset, fault, fault, [16 + UART_IRQ] = uart_interrupt,
};

void reset(void) {
    VTOR = (uint32_t)vectors;
    start_clocks();
    mp_cstack_init_with_sp_here(STACK_BYTES);
    host(EXIT, NULL, interpret("main.py", "lib", heap_start, HEAP_BYTES), 0);
    for (;;) {
    }
}
