/* Bits of port D, which are the Arduino pins of the same numbers. A bootloader touches none of them.
 *
 * The sensor's edge goes to D8, which is the timer's input capture, and its amplitude to A0.
 */
#pragma once

#define TRIGGER_SENSE_PIN 2 /* in: the trigger relay's second pole pulls it low */
#define ENABLE_SENSE_PIN 3  /* in: the same for the enable relay */
#define TRIGGER_PIN 4       /* out: high closes the trigger contact */
#define ENABLE_PIN 5        /* out: high closes the enable contact */
#define PRESSED_PIN 6       /* out: high while both are, to open a foot switch's normally closed contact */
#define INTERLOCK_PIN 7     /* out: high closes the laser's interlock loop */
