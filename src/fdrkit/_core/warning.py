"""Warnings that point at the user's own line."""

import inspect
import warnings

# pandas is passed over too, since `Series.transform` and its like call us for the user.
NOT_THE_USERS = ("fdrkit", "pandas")


class FdrkitWarning(UserWarning):
    """The class of every warning that fdrkit gives, so that they can be filtered together.

    Examples
    --------
    To stop a script at the first one:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", FdrkitWarning)
    """


def warn(message: str) -> None:
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in NOT_THE_USERS:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, FdrkitWarning, stacklevel=depth)
