"""The one exception that means "your input needs mending"."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the mend."""
