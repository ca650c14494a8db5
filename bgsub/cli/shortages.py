"""Recognizing a lack of memory, which libraries report as errors of many types."""

import re

# What the dynamic loaders of Linux and Windows say. Python passes on no error number.
_NOT_LOADED = re.compile(
    r"failed to map segment|cannot map zero-fill pages|: Cannot allocate memory$"
    r"|paging file is too small|Not enough memory resources",
    re.MULTILINE,
)
_NOT_ALLOCATED = re.compile(r"\(-4:Insufficient memory\)|^std::bad_alloc$")  # OpenCV's words


def memory_shortage(error: BaseException) -> str | None:
    """Return a message if this error or its cause is a lack of memory, and otherwise None."""
    earlier = error.__cause__ or error.__context__
    if earlier and (message := memory_shortage(earlier)):
        return message
    if isinstance(error, MemoryError) or _NOT_ALLOCATED.search(str(error)):
        return "there is not enough memory for this input"
    if isinstance(error, ImportError | OSError) and _NOT_LOADED.search(str(error)):
        reason = str(error).strip().splitlines()[-1]
        return f"there is not enough memory to load a library ({reason})"
    if isinstance(error, RuntimeError) and "can't start new thread" in str(error):
        return "there is not enough memory to start a thread, or too many are running"
    return None
