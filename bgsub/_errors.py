"""The errors that the fronts show as one line, without a traceback."""


class BgsubError(Exception):
    """A failure that the user can act on; the message names the cause."""


class InputError(BgsubError, ValueError):
    """A file, frame, matrix or setting that cannot be used."""


class OutputError(BgsubError):
    """A result that cannot be written."""


class Cancelled(BgsubError):
    """The user stopped the job."""
