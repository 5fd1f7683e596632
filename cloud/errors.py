"""Errors shown to the user as they are: each names the thing, the cause and the way out."""


class GtimeError(Exception):
    """A check failed, or the work could not be done."""

    exit_status = 1


class InputError(GtimeError):
    """The arguments or an input file are wrong."""

    exit_status = 2
