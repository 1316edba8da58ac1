/* The dead-man board: a foot switch that closes only on an order and while the heartbeat lasts, a sensor that sees each
 * pulse, and an interlock that opens on a fault.
 *
 * Times are microseconds. Every wait is a countdown that stops at zero, so none can come alive again when the clock
 * wraps. twin/sim/deadman.py models these rules, and one set of tests holds both to them.
 */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>

#include "link.h"
#include "pins.h"

#define TICK 250UL
#define HEARTBEAT 100000UL       /* that one heartbeat holds the enable contact */
#define MAKE 20000UL             /* that a contact may take to close, */
#define RELEASE 15000UL          /* and to open */
#define DEBOUNCE 2000UL          /* that it must read closed to count as stuck */
#define LONGEST_WAIT 20000UL     /* of a single shot that came too soon, whatever its deadline */
#define LONGEST_WINDOW 3000000UL /* that one command can keep the trigger closed */
#define RINGING 5000UL           /* after a pulse, in which further edges of the sensor belong to it */
#define SKEW 1000L               /* by which two commands may differ on the start of one window */
#define FASTEST (1000000UL / MAX_RATE)
#define REST (RELEASE + DEBOUNCE + TICK) /* of the trigger, so that a stuck contact shows before the next pulse */

struct contact {
    uint8_t sense_pin;
    enum flag stuck;
    bool driven, has_closed;
    uint32_t make_left, release_left, closed_for;
};

static struct contact trigger = {.sense_pin = TRIGGER_SENSE_PIN, .stuck = STUCK, .release_left = RELEASE};
static struct contact enable = {.sense_pin = ENABLE_SENSE_PIN, .stuck = ENABLE_STUCK, .release_left = RELEASE};
static volatile uint8_t ticks, captured_tick;
static volatile bool captured;
static uint8_t counted, options, outcome, flags;
static uint32_t now, gap = FASTEST, closing, patience;
static uint32_t hold_left, closure_left, gap_left, wait_left, await_left, ringing_left, too_fast_left;
static uint32_t pending; /* how long the trigger is to close, once `wait_left` has run out */
static uint32_t seen_at, stray_at;
static uint16_t pulse, amplitude;
static bool interlock_refused;

ISR(TIMER1_COMPA_vect) { ticks++; }

ISR(TIMER1_CAPT_vect) {
    if (captured) return;
    captured = true;
    captured_tick = ticks;
    ADCSRA |= _BV(ADSC);
}

static uint32_t at_most(uint32_t value, uint32_t most) { return value < most ? value : most; }

static uint32_t at_least(uint32_t value, uint32_t least) { return value > least ? value : least; }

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

static bool reads_closed(const struct contact *contact) { return !(PIND & _BV(contact->sense_pin)); }

static void watch(struct contact *contact) {
    bool closed = reads_closed(contact);
    contact->has_closed |= closed;
    if (count_down(&contact->make_left) && !contact->has_closed) fail(NO_CONTACT);
    if (contact->has_closed && !closed) contact->release_left = 0;
    count_down(&contact->release_left);
    bool wrongly_closed = closed && !contact->driven && !contact->release_left;
    contact->closed_for = wrongly_closed ? at_most(contact->closed_for + TICK, DEBOUNCE) : 0;
    if (contact->closed_for == DEBOUNCE) fail(contact->stuck);
}

static void watch_sensor(void) {
    count_down(&ringing_left);
    count_down(&too_fast_left);
    if (!captured || ADCSRA & _BV(ADSC)) return;
    uint32_t time = now - (int8_t)(counted - captured_tick) * (int32_t)TICK + TICK / 2;
    captured = false;
    if (ringing_left || !(options & SENSOR)) return;
    ringing_left = RINGING;
    if (await_left && !too_fast_left) {
        outcome = SEEN;
        seen_at = time;
        amplitude = ADC;
        await_left = 0;
        if (options & PACED) {
            int32_t left = time + closing - now;
            if (closure_left) closure_left = left > 0 ? left : 0;
            pending = 0;
            too_fast_left = FASTEST - FASTEST / 32;
        }
    } else if (!(flags & STRAY)) {
        stray_at = time;
        fail(STRAY);
    }
}

/* An order that was waiting has its pulse awaited from now on. */
static void close_for(uint32_t length) {
    closure_left = length;
    if (outcome == WAITING) outcome = CLOSED, await_left = 1;
    if (await_left) await_left = length + patience;
}

static void close_if_due(void) {
    if (!hold_left) {
        closure_left = pending = 0;
        if (outcome == WAITING) outcome = DISABLED;
    } else if (options & PACED) {
        if (pending && !wait_left) close_for(pending), pending = 0;
    } else if (outcome == WAITING && !gap_left) {
        close_for(closing);
        gap_left = gap + TICK; /* a pulse can start at the very end of a tick */
    } else if (outcome == WAITING && wait_left < TICK) {
        outcome = TOO_SOON;
    }
}

static void tick(void) {
    now += TICK;
    counted++;
    watch(&trigger);
    watch(&enable);
    watch_sensor();
    count_down(&hold_left);
    count_down(&gap_left);
    count_down(&wait_left);
    count_down(&closure_left);
    if (count_down(&await_left) && options & SENSOR) outcome = UNSEEN;
    close_if_due();
}

static enum outcome single_shot(uint32_t deadline) {
    int32_t left = deadline - now;
    wait_left = left < 0 ? 0 : at_most(left, LONGEST_WAIT);
    return !hold_left ? DISABLED : left < 0 ? LATE : WAITING;
}

/* WAITING if the trigger will close, or stay closed, until `end`. */
static enum outcome window(uint32_t start, uint32_t end) {
    int32_t to_start = start - now, to_end = end - now;
    if (pending && to_start < 0) to_start = wait_left;
    if (closure_left && to_start < SKEW) to_start = -1;
    pending = 0;
    if (!hold_left) return DISABLED;
    if ((int32_t)(end - start) <= 0) return closure_left = 0, LATE;
    if (to_end <= to_start || (to_start < 0 && (!closure_left || to_end <= 0))) return LATE;
    if (to_start >= 0 && (closure_left || gap_left > (uint32_t)to_start)) return TOO_SOON;
    wait_left = to_start < 0 ? 0 : to_start;
    pending = at_most(to_end - wait_left, LONGEST_WINDOW);
    return WAITING;
}

static void set_up(const struct command *command) {
    options = command->number;
    closing = at_most(command->b, LONGEST_WINDOW);
    patience = at_most(command->c, LONGEST_WINDOW);
    gap = at_most(at_least(at_least(command->a, FASTEST), closing + REST), INT32_MAX);
    flags = SET_UP | (trigger.closed_for == DEBOUNCE ? STUCK : 0) | (enable.closed_for == DEBOUNCE ? ENABLE_STUCK : 0);
    hold_left = await_left = pulse = 0;
    interlock_refused = false;
    outcome = NONE;
}

static void beat(uint32_t wishes) {
    bool would_press = !hold_left && reads_closed(&trigger);
    bool is_wanted = wishes == ENABLE || wishes == (ENABLE | OPEN_INTERLOCK);
    hold_left = is_wanted && flags == SET_UP && !would_press ? HEARTBEAT : 0;
    interlock_refused = wishes & OPEN_INTERLOCK;
}

static void obey(const struct command *command) {
    if (command->kind == SETUP) {
        set_up(command);
    } else if (command->kind == BEAT) {
        beat(command->a);
    } else if (command->kind == FIRE && (int16_t)(command->number - pulse) > 0) {
        pulse = command->number;
        await_left = 0;
        outcome = options & PACED ? window(command->a, command->b) : single_shot(command->a);
    } else if (command->kind == HOLD && options & PACED) {
        /* One that is meant to lengthen an order must do nothing once that order's pulse has come. */
        bool lengthens = command->c;
        bool is_awaited = await_left || outcome == WAITING;
        if (lengthens == is_awaited && window(command->a, command->b) != WAITING && outcome == WAITING) outcome = LATE;
    }
    close_if_due();
}

static void drive(struct contact *contact, bool on, uint32_t make) {
    if (on == contact->driven) return;
    contact->driven = on;
    if (on) contact->has_closed = false;
    contact->make_left = on ? make : 0;
    contact->release_left = on ? 0 : RELEASE;
}

/* A laser with its own clock fires for as long as the line is closed, so both contacts open between its pulses. */
static void drive_relays(void) {
    bool paced = options & PACED;
    if (paced && trigger.driven && !closure_left) gap_left = at_least(patience, REST);
    drive(&trigger, closure_left, paced ? MAKE : at_most(closing, MAKE));
    drive(&enable, paced ? closure_left : hold_left, MAKE);
    PORTD = _BV(TRIGGER_SENSE_PIN) | _BV(ENABLE_SENSE_PIN) | trigger.driven << TRIGGER_PIN | enable.driven << ENABLE_PIN |
            (trigger.driven && enable.driven) << PRESSED_PIN | (flags == SET_UP && !interlock_refused) << INTERLOCK_PIN;
}

static void answer(const struct command *command) {
    uint8_t all_flags = flags | (hold_left ? ENABLED : 0);
    link_send(&(struct status){VERSION, command->kind, command->number, now, pulse, outcome, all_flags, seen_at,
                               amplitude, stray_at});
}

static void start(void) {
    drive_relays();
    DDRD = _BV(TRIGGER_PIN) | _BV(ENABLE_PIN) | _BV(PRESSED_PIN) | _BV(INTERLOCK_PIN);
    MCUSR = 0;
    wdt_enable(WDTO_15MS);
    ADMUX = _BV(REFS0);
    ADCSRA = _BV(ADEN) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);
    TCCR1A = 0;
    TCCR1B = _BV(ICNC1) | _BV(ICES1) | _BV(WGM12) | _BV(CS10);
    OCR1A = F_CPU / 1000000UL * TICK - 1;
    TCNT1 = 0;
    TIMSK1 = _BV(OCIE1A) | _BV(ICIE1);
    link_start();
    sei();
}

int main(void) {
    start();
    for (;;) {
        /* Only a tick feeds the watchdog, so a dead timer resets the board just as a stuck loop does. */
        while (counted != ticks) {
            tick();
            drive_relays();
            wdt_reset();
        }
        struct command command;
        if (link_receive(&command)) {
            obey(&command);
            drive_relays();
            answer(&command);
        } else {
            sleep_mode();
        }
    }
}
