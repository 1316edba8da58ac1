/* Runs the firmware in simavr, in step with the wall clock, with its UART on a pseudo-terminal, and relays, a laser and
 * a photodiode on its pins.
 *
 *     bench deadman.elf [single_shot|train|free_running DELAY PERIOD]
 *
 * It prints `port PATH`, then `SECONDS trigger|enable|pressed|interlock 0|1` for each edge of a pin and `SECONDS pulse 1`
 * for each pulse, on the monotonic clock. A letter on standard input breaks something: `w` welds the trigger contact
 * and `e` the enable contact, `c` cuts the trigger's coil, `h` hangs the firmware by masking its timer, `p` gives a
 * pulse unasked, and `s` puts the laser on standby. It ends when that input does.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include <avr_adc.h>
#include <avr_ioport.h>
#include <avr_timer.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#include "pins.h"

enum { PIND = 0x29, DDRD = 0x2A, PORTD = 0x2B, TIMSK1 = 0x6F };
#define RELAY_LAG (F_CPU / 1000 * 8) /* cycles: 8 ms, either way */
#define NEVER UINT64_MAX
#define MILLIVOLTS 2000 /* of the photodiode, out of 5000 */

struct relay {
    int pin, sense_pin;
    avr_cycle_count_t settles;
    bool moved, welded, coil_cut;
};

static avr_t *avr;
static int line;
static double began;
static bool uart_full, standby, is_train, runs_free;
static struct relay trigger = {.pin = TRIGGER_PIN, .sense_pin = TRIGGER_SENSE_PIN};
static struct relay enable = {.pin = ENABLE_PIN, .sense_pin = ENABLE_SENSE_PIN};
static avr_cycle_count_t delay = F_CPU / 500, period, due = NEVER; /* the delay is the laser's own, after the relay's */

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
    avr->avcc = 5000;
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), MILLIVOLTS);
    uint32_t no_echo_or_sleep = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_echo_or_sleep);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), transmitted, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), note_full, &uart_full);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), note_full, NULL);
}

static void trace(const char *name, int state) { printf("%.6f %s %d\n", began + (double)avr->cycle / F_CPU, name, state); }

static void flash(void) {
    avr_irq_t *capture = avr_io_getirq(avr, AVR_IOCTL_TIMER_GETIRQ('1'), TIMER_IRQ_IN_ICP);
    trace("pulse", 1);
    avr_raise_irq(capture, 1);
    avr_raise_irq(capture, 0);
}

static bool follow_relay(struct relay *relay, uint8_t changed, uint8_t driven) {
    if (changed >> relay->pin & 1) relay->settles = avr->cycle + RELAY_LAG;
    if (avr->cycle >= relay->settles) relay->moved = driven >> relay->pin & 1 && !relay->coil_cut;
    bool closed = relay->moved || relay->welded;
    bool high = !closed && avr->data[PORTD] >> relay->sense_pin & 1; /* only the pull-up can raise it */
    avr->data[PIND] = (avr->data[PIND] & ~(1 << relay->sense_pin)) | high << relay->sense_pin;
    return closed;
}

static void follow_laser(bool pressed, bool interlock) {
    static bool was_pressed;
    static avr_cycle_count_t noticed;
    if (pressed && !was_pressed) {
        noticed = avr->cycle + delay;
        if (!runs_free) due = noticed;
    }
    was_pressed = pressed;
    if (avr->cycle < due) return;
    bool has_clock = is_train || runs_free;
    if (interlock && !standby && (!has_clock || (pressed && avr->cycle >= noticed))) flash();
    due = runs_free || (is_train && pressed) ? due + period : NEVER;
}

/* From the registers, not simavr's pin events, so that a reset shows as the fall that it is. */
static void follow_pins(void) {
    static const char *names[] = {
        [TRIGGER_PIN] = "trigger", [ENABLE_PIN] = "enable", [PRESSED_PIN] = "pressed", [INTERLOCK_PIN] = "interlock"};
    static uint8_t before;
    uint8_t driven = avr->data[PORTD] & avr->data[DDRD], changed = before ^ driven;
    for (int pin = TRIGGER_PIN; changed && pin <= INTERLOCK_PIN; pin++)
        if (changed >> pin & 1) trace(names[pin], driven >> pin & 1);
    bool pressed = follow_relay(&trigger, changed, driven) & follow_relay(&enable, changed, driven);
    follow_laser(pressed, driven >> INTERLOCK_PIN & 1);
    before = driven;
}

static void catch_up(void) {
    avr_cycle_count_t until = (monotonic() - began) * F_CPU;
    while (avr->cycle < until) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) exit((fputs("the firmware crashed\n", stderr), 1));
        follow_pins();
    }
}

static bool take_order(void) {
    char order;
    if (read(STDIN_FILENO, &order, 1) != 1) return false;
    trigger.welded |= order == 'w';
    enable.welded |= order == 'e';
    trigger.coil_cut |= order == 'c';
    standby |= order == 's';
    if (order == 'p') flash();
    if (order == 'h') avr->data[TIMSK1] = 0;
    return true;
}

int main(int count, char **arguments) {
    if (count != 2 && count != 5) return fputs("usage: bench FIRMWARE.elf [MODE DELAY PERIOD]\n", stderr), 2;
    if (count == 5) {
        is_train = !strcmp(arguments[2], "train");
        runs_free = !strcmp(arguments[2], "free_running");
        delay = atof(arguments[3]) * F_CPU - RELAY_LAG;
        period = atof(arguments[4]) * F_CPU;
        if (runs_free) due = period;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    line = open_line();
    boot(arguments[1]);
    began = monotonic() - 0.001; /* so that the UART is on before the first byte */
    printf("port %s\n", ptsname(line));
    for (;;) {
        struct pollfd inputs[] = {{STDIN_FILENO, POLLIN, 0}, {line, uart_full ? 0 : POLLIN, 0}};
        poll(inputs, 2, 1);
        /* Counted first, so that no byte reaches the board at a simulated time before it was sent. */
        int waiting = 0;
        ioctl(line, FIONREAD, &waiting);
        catch_up();
        if (inputs[0].revents && !take_order()) return 0;
        for (uint8_t byte; waiting-- && !uart_full && read(line, &byte, 1) == 1;)
            avr_raise_irq(uart(UART_IRQ_INPUT), byte);
    }
}
