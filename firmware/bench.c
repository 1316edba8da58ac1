/* Runs the firmware in simavr, in step with the wall clock, with its UART on a pseudo-terminal and a relay on its pins.
 *
 *     bench deadman.elf
 *
 * It prints `port PATH`, then `SECONDS trigger|enable 0|1` for each edge of a pin, on the monotonic clock. A letter on
 * standard input breaks something: `w` welds the trigger contact, `c` cuts its coil, `h` hangs the firmware by masking
 * its timer. It ends when that input does.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#include "pins.h"

enum { PIND = 0x29, DDRD = 0x2A, PORTD = 0x2B, TIMSK1 = 0x6F };
#define RELAY_LAG (F_CPU / 1000 * 8) /* cycles: 8 ms, either way */

static avr_t *avr;
static int line;
static double began;
static bool uart_full, welded, coil_cut;

static double monotonic(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

static int open_line(void) {
    int ours = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (ours < 0 || grantpt(ours) || unlockpt(ours)) exit((perror("pty"), 1));
    /* The client's end stays open here too, so that one client can follow another. */
    int theirs = open(ptsname(ours), O_RDWR | O_NOCTTY);
    struct termios settings;
    tcgetattr(theirs, &settings);
    cfmakeraw(&settings);
    tcsetattr(theirs, TCSANOW, &settings);
    return ours;
}

static void transmitted(avr_irq_t *irq, uint32_t value, void *unused) {
    uint8_t byte = value;
    if (write(line, &byte, 1) < 0) return; /* a client that does not read loses its answers */
}

static void note_full(avr_irq_t *irq, uint32_t value, void *full) { uart_full = full; }

static void never_sleep(avr_t *unused, avr_cycle_count_t cycles) {}

static avr_irq_t *uart(int which) { return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), which); }

static void boot(const char *path) {
    static elf_firmware_t firmware;
    if (elf_read_firmware(path, &firmware)) exit(1);
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    firmware.frequency = F_CPU;
    avr_load_firmware(avr, &firmware);
    avr->sleep = never_sleep;
    uint32_t no_echo_or_sleep = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_sleep);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), transmitted, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), note_full, &uart_full);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), note_full, NULL);
}

static void trace(const char *name, int pin, uint8_t before, uint8_t after) {
    if ((before ^ after) >> pin & 1) printf("%.6f %s %d\n", began + (double)avr->cycle / F_CPU, name, after >> pin & 1);
}

/* From the registers, not simavr's pin events, so that a reset shows as the fall that it is. */
static void follow_pins(void) {
    static uint8_t before;
    static avr_cycle_count_t settles;
    static bool closed;
    uint8_t driven = avr->data[PORTD] & avr->data[DDRD];
    trace("trigger", TRIGGER_PIN, before, driven);
    trace("enable", ENABLE_PIN, before, driven);
    if ((before ^ driven) >> TRIGGER_PIN & 1) settles = avr->cycle + RELAY_LAG;
    if (avr->cycle >= settles) closed = driven >> TRIGGER_PIN & 1 && !coil_cut;
    bool high = !(closed || welded) && avr->data[PORTD] >> SENSE_PIN & 1; /* only the pull-up can raise it */
    avr->data[PIND] = (avr->data[PIND] & ~(1 << SENSE_PIN)) | high << SENSE_PIN;
    before = driven;
}

static void catch_up(void) {
    avr_cycle_count_t due = (monotonic() - began) * F_CPU;
    while (avr->cycle < due) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) exit((fputs("the firmware crashed\n", stderr), 1));
        follow_pins();
    }
}

static bool take_order(void) {
    char order;
    if (read(STDIN_FILENO, &order, 1) != 1) return false;
    welded |= order == 'w';
    coil_cut |= order == 'c';
    if (order == 'h') avr->data[TIMSK1] = 0;
    return true;
}

int main(int count, char **arguments) {
    if (count != 2) return fputs("usage: bench FIRMWARE.elf\n", stderr), 2;
    setvbuf(stdout, NULL, _IOLBF, 0);
    line = open_line();
    boot(arguments[1]);
    began = monotonic() - 0.001; /* so that the UART is on before the first byte */
    printf("port %s\n", ptsname(line));
    for (;;) {
        struct pollfd inputs[] = {{STDIN_FILENO, POLLIN, 0}, {line, uart_full ? 0 : POLLIN, 0}};
        poll(inputs, 2, 1);
        catch_up();
        if (inputs[0].revents && !take_order()) return 0;
        for (uint8_t byte; !uart_full && read(line, &byte, 1) == 1;) avr_raise_irq(uart(UART_IRQ_INPUT), byte);
    }
}
