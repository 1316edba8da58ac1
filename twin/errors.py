"""The errors that a user can act on."""


class InputError(ValueError):
    """Bad input: an argument, a file or a setting. It is a `ValueError`.

    The message names the cause and the remedy. Where it names an option such as `--out`, Python has the argument or the
    scenario key of that name. The command line prints the message and exits with 2.
    """
