"""Ctrl-C and SIGTERM, turned into a clean stop."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NoReturn

from bgsub._errors import Cancelled

_ENDING = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class Stopped(KeyboardInterrupt):
    """A stop by a signal, whose number is `signal`."""

    def __init__(self, number: int) -> None:
        self.signal = number


@contextmanager
def terminate_like_interrupt() -> Iterator[None]:
    """Let SIGTERM and a closed terminal unwind the stack, as Ctrl-C does."""

    def stop(number: int, frame: object) -> NoReturn:
        raise Stopped(number)

    with _handling(_ENDING, stop), ExitStack() as stack:
        if sys.platform == "win32":
            from bgsub._windows import closing_console_terminates

            stack.enter_context(closing_console_terminates())
        yield


class Signals:
    """The signals received so far. Calling it returns whether the job should stop."""

    def __init__(self) -> None:
        self.received: list[int] = []

    def __call__(self) -> bool:
        return bool(self.received)


@contextmanager
def cancel_on_signals() -> Iterator[Signals]:
    """Yield a job's `cancel` callback. One signal stops it at a safe point, and a second at once.

    An exception raised straight from a handler can land in a compiler's or a codec's callback,
    which swallows it, or between making a temporary file and noting its name.
    """
    signals = Signals()
    received = signals.received

    def note(number: int, frame: object) -> None:
        received.append(number)
        if len(received) > 1:
            raise Stopped(number)

    try:
        with _handling([signal.SIGINT, *_ENDING], note):
            yield signals
    except Cancelled:
        if received:
            raise Stopped(received[0]) from None
        raise


@contextmanager
def _handling(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    """Install a handler for these signals during the block, if this is the main thread."""
    if threading.current_thread() is not threading.main_thread():
        numbers = ()
    # An ignored signal stays ignored: nohup relies on it.
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, handler) for number in heeded}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
