"""The three ways crmlib declines to give a number, all ValueErrors, and its warning."""

import warnings
from contextlib import AbstractContextManager


class InputError(ValueError):
    """A file, option or parameter cannot be used. The command line exits 2 with the message."""


class FitError(ValueError):
    """The estimate does not exist for these data, or the search for it did not converge.

    Its message is the `reason`, followed by any `advice` on what to do instead.
    """

    def __init__(self, reason: str = "", advice: str = "") -> None:
        super().__init__(f"{reason} {advice}".strip())
        self.reason, self.advice = reason, advice


class AccuracyError(ValueError):
    """A figure exists but cannot be computed to a useful accuracy."""


class AccuracyWarning(UserWarning):
    """A figure is usable, but less accurate than was asked for."""


def own_accuracy_checks() -> AbstractContextManager:
    """Silence that warning, for a caller that reads the error bounds or needs less accuracy."""
    return warnings.catch_warnings(action="ignore", category=AccuracyWarning)
