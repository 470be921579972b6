"""The ways in which a command can fail, each with its exit status."""

from collections.abc import Iterable


class DeskError(Exception):
    """A failure that is reported in plain words, with no traceback."""

    exit_status = 1


class InputError(DeskError):
    """Wrong input. Each problem names its file, its place and its cause."""

    exit_status = 2

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__("\n".join(self.problems))


class Unreachable(DeskError):
    """Temporal, a worker or the records database did not answer."""

    exit_status = 3
    logged_as = "Temporal did not answer"


class CannotSeal(Unreachable):
    """The records have lost the key that seals bids."""

    logged_as = "the key that seals bids is lost"


class NotRunning(Unreachable):
    """Temporal answered, but the workflow that should take an instruction has stopped."""
