"""Errors shown to the user as they are: each names the thing, the cause and the way out."""


class GtimeError(Exception):
    """A check failed, or the work could not be done."""

    exit_status = 1


class InputError(GtimeError):
    """The arguments or an input file are wrong."""

    exit_status = 2


class FieldError(InputError):
    """One value of a request is wrong. Whoever shows it knows the value by a flag or by a key."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field + problem)
        self.field, self.problem = field, problem


class NotFoundError(InputError):
    """There is no such thing, or the caller may not know of it."""


class SignInError(InputError):
    """The caller is not known."""


class ForbiddenError(InputError):
    """The caller's role may not do this."""
