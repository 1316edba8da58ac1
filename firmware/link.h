/* Checksummed frames over the UART. Neither call waits. */
#pragma once
#include <stdbool.h>

#include "protocol.h"

void link_start(void);
bool link_receive(struct command *command);
/* Dropped whole if the last ones have not left yet: every later status says as much. */
void link_send(const struct status *status);
