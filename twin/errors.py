"""The errors that a user can act on."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line prints it and exits with 2."""
