"""The two exceptions that users meet: their input needs fixing, or the machine failed."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and how to fix it.

    It is made from a key, a problem and perhaps a fix, or from a problem alone.

    Attributes:
        key: The dotted key, argument or file that is at fault; empty if there is no single one.
        problem: What is wrong with it.
        fix: What to do about it; empty if the problem says so.

    Example:
        >>> import dormant
        >>> try:
        ...     dormant.simulate(dormant.examples.load("ageing"), 100, precision=0.01)
        ... except dormant.InputError as error:
        ...     print(error.key, error.problem, error.fix, sep=" | ")
        replications | contradicts precision | give one, or max_replications
    """

    def __init__(self, *parts: object) -> None:
        texts = [*map(str, parts)] if len(parts) > 1 else ["", *map(str, parts)]
        self.key, self.problem, self.fix = (*texts, "", "")[:3]
        message = f"{self.key}: {self.problem}" if self.key else self.problem
        super().__init__(f"{message}; {self.fix}" if self.fix else message)


class MachineError(RuntimeError):
    """The machine failed, and not the input: a worker or a cluster was lost, or a disk is full.

    Example:
        >>> import dormant
        >>> issubclass(dormant.MachineError, dormant.InputError)
        False
    """
