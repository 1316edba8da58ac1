#include "link.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <string.h>
#include <util/crc16.h>

#define COMMAND_SIZE (sizeof(struct command) + 3)
#define STATUS_SIZE (sizeof(struct status) + 3)

/* The indices wrap by themselves, and each is written on one side of an interrupt only. */
struct ring {
    uint8_t bytes[256];
    uint8_t head, tail;
};

static volatile struct ring incoming, outgoing;

static uint8_t room(volatile struct ring *ring) { return ring->tail - ring->head - 1; }

ISR(USART_RX_vect) {
    uint8_t byte = UDR0;
    if (room(&incoming)) incoming.bytes[incoming.head++] = byte;
}

ISR(USART_UDRE_vect) {
    if (outgoing.tail == outgoing.head)
        UCSR0B &= ~_BV(UDRIE0);
    else
        UDR0 = outgoing.bytes[outgoing.tail++];
}

static uint16_t checksum(const uint8_t *bytes, uint8_t count) {
    uint16_t crc = 0xFFFF;
    while (count--) crc = _crc_xmodem_update(crc, *bytes++);
    return crc;
}

void link_start(void) {
    UCSR0A = 0; /* a bootloader leaves the speed doubled */
    UBRR0 = F_CPU / 16 / BAUD - 1;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
}

bool link_receive(struct command *command) {
    static uint8_t window[COMMAND_SIZE], filled;
    /* Bounded, so that a line full of noise cannot keep the main loop from the contacts. */
    for (uint8_t taken = 0; taken < COMMAND_SIZE && incoming.tail != incoming.head; taken++) {
        window[filled++] = incoming.bytes[incoming.tail++];
        if (filled < COMMAND_SIZE) continue;
        if (window[0] == COMMAND_START && checksum(window, COMMAND_SIZE) == 0) {
            memcpy(command, window + 1, sizeof *command);
            filled = 0;
            return true;
        }
        memmove(window, window + 1, --filled);
    }
    return false;
}

void link_send(const struct status *status) {
    if (room(&outgoing) < STATUS_SIZE) return;
    uint8_t frame[STATUS_SIZE] = {STATUS_START};
    memcpy(frame + 1, status, sizeof *status);
    uint16_t crc = checksum(frame, STATUS_SIZE - 2);
    frame[STATUS_SIZE - 2] = crc >> 8;
    frame[STATUS_SIZE - 1] = crc;
    for (uint8_t i = 0; i < STATUS_SIZE; i++) {
        outgoing.bytes[outgoing.head] = frame[i];
        outgoing.head++;
    }
    UCSR0B |= _BV(UDRIE0);
}
