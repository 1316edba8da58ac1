/* Bits of port D, which are the Arduino pins of the same numbers. A bootloader touches none of them. */
#pragma once

#define SENSE_PIN 2   /* in: the trigger relay's second pole pulls it low */
#define TRIGGER_PIN 4 /* out: high closes the trigger contact */
#define ENABLE_PIN 5  /* out: high closes the enable contact */
