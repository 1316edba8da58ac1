/* The dead-man board: one timed pulse per command, and an enable contact that lasts only as long as the heartbeat.
 *
 * Times are microseconds. Every wait is a countdown that stops at zero, so none can come alive again when the clock
 * wraps. twin/sim/emulators/boards.py models these rules, and one set of tests holds both to them.
 */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "link.h"
#include "pins.h"

#define TICK 250UL
#define HOLD 100000UL        /* that one heartbeat holds the enable contact */
#define CLOSURE 20000UL      /* of the trigger, for one pulse */
#define RELEASE 15000UL      /* that its contact may take to open */
#define DEBOUNCE 2000UL      /* that it must read closed to count as stuck */
#define LONGEST_WAIT 20000UL /* of a pulse that came too soon, whatever its deadline */
#define FASTEST (1000000UL / MAX_RATE)

_Static_assert(FASTEST > CLOSURE + RELEASE + DEBOUNCE, "a stuck contact must show before the next pulse");

static volatile uint8_t ticks;
static uint32_t now, gap = FASTEST;
static uint32_t hold_left, closure_left, release_left, gap_left, wait_left, debounce_left = DEBOUNCE;
static uint16_t pulse;
static uint8_t outcome, flags;
static bool contact_seen;

ISR(TIMER1_COMPA_vect) { ticks++; }

/* True on the tick that it runs out. */
static bool count_down(uint32_t *left) {
    if (!*left) return false;
    *left = *left > TICK ? *left - TICK : 0;
    return !*left;
}

static void fail(enum flag why) {
    flags |= why;
    hold_left = 0;
}

static void watch_contact(void) {
    bool closed = !(PIND & _BV(SENSE_PIN));
    contact_seen |= closed;
    count_down(&release_left);
    if (count_down(&closure_left) && !contact_seen) fail(NO_CONTACT);
    if (!closed || release_left) debounce_left = DEBOUNCE;
    count_down(&debounce_left);
    if (!debounce_left) fail(STUCK);
}

static void fire_if_due(void) {
    if (outcome != WAITING) return;
    if (!hold_left) {
        outcome = DISABLED;
    } else if (!gap_left) {
        outcome = FIRED;
        closure_left = CLOSURE;
        release_left = CLOSURE + RELEASE;
        gap_left = gap + TICK; /* a pulse can start at the very end of a tick */
        contact_seen = false;
    } else if (wait_left < TICK) {
        outcome = TOO_SOON;
    }
}

static void tick(void) {
    now += TICK;
    count_down(&hold_left);
    count_down(&gap_left);
    count_down(&wait_left);
    watch_contact();
    fire_if_due();
}

static void request(const struct command *command) {
    int32_t left = command->value - now;
    pulse = command->number;
    wait_left = left < (int32_t)LONGEST_WAIT ? left : (int32_t)LONGEST_WAIT;
    outcome = !hold_left ? DISABLED : left < 0 ? LATE : WAITING;
}

static void obey(const struct command *command) {
    if (command->kind == SETUP) {
        gap = command->value > FASTEST ? command->value : FASTEST;
        if (gap > INT32_MAX) gap = INT32_MAX;
        flags = debounce_left ? SET_UP : SET_UP | STUCK;
        hold_left = pulse = 0;
        outcome = NONE;
    } else if (command->kind == BEAT) {
        hold_left = command->value == 1 && flags == SET_UP ? HOLD : 0;
    } else if (command->kind == FIRE && (int16_t)(command->number - pulse) > 0) {
        request(command);
    }
    fire_if_due();
}

static void drive_relays(void) {
    PORTD = _BV(SENSE_PIN) | (closure_left ? _BV(TRIGGER_PIN) : 0) | (hold_left ? _BV(ENABLE_PIN) : 0);
}

static void answer(const struct command *command) {
    uint8_t all_flags = flags | (hold_left ? ENABLED : 0);
    link_send(&(struct status){VERSION, command->kind, command->number, now, pulse, outcome, all_flags});
}

static void start(void) {
    drive_relays();
    DDRD = _BV(TRIGGER_PIN) | _BV(ENABLE_PIN);
    MCUSR = 0;
    wdt_enable(WDTO_15MS);
    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS10);
    OCR1A = F_CPU / 1000000UL * TICK - 1;
    TCNT1 = 0;
    TIMSK1 = _BV(OCIE1A);
    link_start();
    sei();
}

int main(void) {
    start();
    for (uint8_t counted = 0;;) {
        /* Only a tick feeds the watchdog, so a dead timer resets the board just as a stuck loop does. */
        for (; counted != ticks; counted++) {
            tick();
            wdt_reset();
        }
        struct command command;
        bool commanded = link_receive(&command);
        if (commanded) obey(&command);
        drive_relays();
        if (commanded)
            answer(&command);
        else
            sleep_mode();
    }
}
