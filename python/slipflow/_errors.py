"""The package's exceptions, and its warning."""


class Error(Exception):
    """Any failure of slipflow. `key` is the dotted path of the setting at fault, if there is one."""

    __module__ = "slipflow"

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class InputError(Error, ValueError):
    """A bad case, mesh or argument, or a problem that has no solution."""

    __module__ = "slipflow"


class NotConvergedError(Error):
    """The solver did not reach the tolerance."""

    __module__ = "slipflow"


class ResourceError(Error):
    """A device or the file system failed, or the problem does not fit in memory."""

    __module__ = "slipflow"


class ModelWarning(UserWarning):
    """The case was solved, but its model or its result is doubtful."""

    __module__ = "slipflow"


def refusal(key: str, message: str, next_step: str) -> InputError:
    return InputError(f"`{key}`: {message}\n  {next_step}", key)
