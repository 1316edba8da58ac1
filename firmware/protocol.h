/* The wire format. twin/hardware/relays/frames.py is the other side, and docs/relay.md describes it. */
#pragma once
#include <stdint.h>

#define BAUD 500000UL
#define VERSION 2
#define COMMAND_START 0xA5
#define STATUS_START 0x5A

enum kind { SETUP = 'S', BEAT = 'B', FIRE = 'F', HOLD = 'H' };
enum option { PACED = 1, SENSOR = 2 };
enum wish { ENABLE = 1, OPEN_INTERLOCK = 2 };
enum outcome { NONE, WAITING, CLOSED, LATE, TOO_SOON, DISABLED, SEEN, UNSEEN };
enum flag { SET_UP = 1, ENABLED = 2, STUCK = 4, NO_CONTACT = 8, ENABLE_STUCK = 16, STRAY = 32 };

/* An AVR is little-endian and pads nothing, so these are the bytes between a frame's start and its checksum. */
struct command {
    uint8_t kind;
    uint16_t number;
    uint32_t a, b, c;
};

struct status {
    uint8_t version;
    uint8_t kind;
    uint16_t number;
    uint32_t clock;
    uint16_t pulse;
    uint8_t outcome;
    uint8_t flags;
    uint32_t seen_at;
    uint16_t amplitude;
    uint32_t stray_at;
};
