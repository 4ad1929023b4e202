"""The two exceptions that users meet: their input needs fixing, or the machine failed."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and how to fix it.

    Example:
        >>> import dormant
        >>> try:
        ...     dormant.Scenario(horizon=-1, failure={"law": "exponential", "mean": 900})
        ... except dormant.InputError as error:
        ...     print(error)
        horizon: must be above 0, not -1
    """


class MachineError(RuntimeError):
    """The machine failed, and not the input: a worker or a cluster was lost, or a disk is full.

    Example:
        >>> import dormant
        >>> issubclass(dormant.MachineError, dormant.InputError)
        False
    """
