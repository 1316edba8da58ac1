# The dead-man board, for an ATmega328P at 16 MHz (Arduino Uno or Nano). See docs/relay.md.
BUILD ?= build
# Pulses a second that no host can exceed. Run `make clean` after changing it.
MAX_RATE ?= 20
# The bootloader's baud rate. A Nano with the old bootloader needs 57600.
UPLOAD_BAUD ?= 115200
SIMAVR ?= /usr/include/simavr
COMMON := -std=gnu11 -Wall -Wextra -Werror -DF_CPU=16000000UL

.PHONY: all bench flash clean

all: $(BUILD)/deadman.hex

bench: $(BUILD)/bench $(BUILD)/deadman.elf

flash: $(BUILD)/deadman.hex
	avrdude -p atmega328p -c arduino -b $(UPLOAD_BAUD) -P $(or $(PORT),$(error give the board's port, as PORT=/dev/ttyACM0)) -U flash:w:$<:i

clean:
	rm -f $(BUILD)/deadman.elf $(BUILD)/deadman.hex $(BUILD)/bench

$(BUILD)/deadman.elf: deadman.c link.c link.h protocol.h pins.h | $(BUILD)
	avr-gcc $(COMMON) -mmcu=atmega328p -Os -DMAX_RATE=$(MAX_RATE) -o $@ $(filter %.c,$^)

$(BUILD)/deadman.hex: $(BUILD)/deadman.elf
	avr-objcopy -O ihex -R .eeprom $< $@

$(BUILD)/bench: bench.c pins.h | $(BUILD)
	$(CC) $(COMMON) -Wno-unused-parameter -O2 -isystem $(SIMAVR) -o $@ $< -lsimavr -lelf

$(BUILD):
	mkdir -p $@
