"""The errors that the command line and the window show as one line, without a traceback."""


class BgsubError(Exception):
    """A failure that the user can act on; the message names the cause.

    An error about an argument or an input file is also a ValueError.

    Example:
        >>> import bgsub
        >>> try:
        ...     bgsub.BackgroundSubtractor(camera="drone")
        ... except bgsub.BgsubError as error:
        ...     print(error)
        camera must be auto, fixed or moving, not 'drone'
    """


class InputError(BgsubError, ValueError):
    """A file, frame, matrix or setting that cannot be used."""


class OutputError(BgsubError):
    """A result that cannot be written."""


class Cancelled(BgsubError):
    """The user stopped the job."""
