"""The two exceptions that users meet: their input needs fixing, or the machine failed."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and how to fix it.

    It is made from a key, a problem and perhaps a fix, or from a problem alone.

    Attributes:
        key: The dotted key, argument or file that is at fault; empty if there is no single one.
        problem: What is wrong with it.
        fix: What to do about it; empty if the problem says so.
        source: The file or flag that the key came from, if that is known.
        problems: An `InputError` for each fault. A scenario reports all of its faults at once,
            and the fields above are then those of the first.

    Example:
        >>> import dormant
        >>> try:
        ...     dormant.simulate(dormant.examples.load("ageing"), 100, precision=0.01)
        ... except dormant.InputError as error:
        ...     print(error.key, error.problem, error.fix, sep=" | ")
        replications | contradicts precision | give one, or max_replications
    """

    def __init__(self, *parts: object, source: str = "") -> None:
        texts = [*map(str, parts)] if len(parts) > 1 else ["", *map(str, parts)]
        self.key, self.problem, self.fix = (*texts, "", "")[:3]
        self.source = source
        message = f"{self.key}: {self.text}" if self.key else self.text
        if source:
            message = "\n".join(f"{source}: {line}" for line in message.splitlines())
        super().__init__(message)

    @property
    def text(self) -> str:
        """The problem and its fix, to show beside the key."""
        return f"{self.problem}; {self.fix}" if self.fix else self.problem

    @property
    def problems(self) -> list["InputError"]:
        """Each fault, with its own key, problem and fix."""
        return [self]


class MachineError(RuntimeError):
    """The machine failed, and not the input: a worker or a cluster was lost, or a disk is full."""
