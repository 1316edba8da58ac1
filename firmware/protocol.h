/* The wire format. twin/hardware/relays/frames.py is the other side, and docs/relay.md describes it. */
#pragma once
#include <stdint.h>

#define BAUD 500000UL
#define VERSION 1
#define COMMAND_START 0xA5
#define STATUS_START 0x5A

enum kind { SETUP = 'S', BEAT = 'B', FIRE = 'F' };
enum outcome { NONE, WAITING, FIRED, LATE, TOO_SOON, DISABLED };
enum flag { SET_UP = 1, ENABLED = 2, STUCK = 4, NO_CONTACT = 8 };

/* An AVR is little-endian and pads nothing, so these are the bytes between a frame's start and its checksum. */
struct command {
    uint8_t kind;
    uint16_t number;
    uint32_t value;
};

struct status {
    uint8_t version;
    uint8_t kind;
    uint16_t number;
    uint32_t clock;
    uint16_t pulse;
    uint8_t outcome;
    uint8_t flags;
};
