"""Runners, which execute a batch's steps sequentially or on Dask workers."""

import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from multiprocessing import resource_tracker
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Protocol

from bgsub._errors import BgsubError, Cancelled
from bgsub._windows import ctrl_c_ignored
from bgsub.runtime.progress import Cancel

if TYPE_CHECKING:
    from distributed import Client, Future

Step = Callable[..., Any]
"""Takes the keyword `cancel`, and nothing else."""

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2


class Runner(Protocol):
    """Executes steps and returns their results."""

    def capacity(self) -> int:
        """Return how many steps can run at once at present."""

    def start(self, step: Step) -> None:
        """Hand over a step to be run, without waiting. Its result comes from `collect`."""

    def collect(self, cancel: Cancel | None) -> tuple[Step, Any] | None:
        """Wait briefly for a step to end. Return it with its result or exception, or None."""


class InTurn:
    """A runner that executes one step at a time in this process, inside `collect`."""

    def capacity(self) -> int:
        return 1

    def start(self, step: Step) -> None:
        """Only remember the step. `collect` runs it."""
        self._step = step

    def collect(self, cancel: Cancel | None) -> tuple[Step, Any]:
        try:
            return self._step, self._step(cancel=cancel)
        except Cancelled:
            raise
        except Exception as error:
            return self._step, error


class _OnDask:
    """A runner on a Dask cluster. If a worker dies, Dask retries its step a few times."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._address = client.scheduler.address
        self._steps: dict[Future, Step] = {}
        self._done: SimpleQueue[Future] = SimpleQueue()
        self._capacity, self._asked = 0, -1.0

    def capacity(self) -> int:
        # One step per thread: Dask would blame a queued step too if another killed its worker.
        if time.monotonic() - self._asked > 1:
            self._check_connection()
            try:
                self._capacity = sum(self._client.nthreads().values())
            except (OSError, CancelledError) as error:
                raise self._lost() from error
            self._asked = time.monotonic()
        return self._capacity

    def start(self, step: Step) -> None:
        self._check_connection()
        future = self._client.submit(step, pure=False)
        self._steps[future] = step
        future.add_done_callback(self._done.put)

    def collect(self, cancel: Cancel | None) -> tuple[Step, Any] | None:
        from distributed import KilledWorker

        try:
            future = self._done.get(timeout=_POLL_SECONDS)
        except Empty:
            return None
        try:
            result = future.result(timeout=_CONNECT_SECONDS)
        except TimeoutError:  # the worker died holding the result, so Dask is recomputing it
            future.add_done_callback(self._done.put)
            return None
        except CancelledError as error:
            raise self._lost() from error
        except KilledWorker:
            result = BgsubError("every worker that tried it died; perhaps they ran out of memory")
        except Exception as error:
            result = error
        future.release()
        return self._steps.pop(future), result

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> BgsubError:
        """Return the error for a lost connection to the scheduler."""
        return BgsubError(f"lost the scheduler at {self._address}; run again to go on from here")


def dask_is_installed() -> bool:
    return find_spec("distributed") is not None


@contextmanager
def on_dask(*, workers: int | None = None, scheduler: str | None = None) -> Iterator[Runner]:
    """Yield a runner with `workers` local processes, or one that uses an existing `scheduler`.

    Local workers listen on loopback only. An existing scheduler is left running afterwards.
    """
    import dask.config
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        stack.enter_context(
            dask.config.set({"distributed.comm.timeouts.connect": _CONNECT_SECONDS})
        )
        # Whatever goes wrong reaches the user as an outcome; Dask's logs would add tracebacks.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        try:
            with _interrupts_kept_from_children():
                target = scheduler or stack.enter_context(
                    LocalCluster(
                        n_workers=workers,
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address=None,
                        # Even with no dashboard it serves health checks, by default on port 8787.
                        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                        # So do the workers, and in older releases on every interface.
                        worker_dashboard_address="127.0.0.1:0",
                        memory_limit=0,  # it can spill nothing, and would only restart workers
                        silence_logs=logging.CRITICAL,
                    )
                )
            client = stack.enter_context(Client(target, set_as_default=False))
        except (OSError, ValueError, RuntimeError) as error:
            what = f"reach a scheduler at {scheduler}" if scheduler else "start the workers"
            raise BgsubError(f"cannot {what}: {error}") from error
        yield _OnDask(client)


@contextmanager
def _interrupts_kept_from_children() -> Iterator[None]:
    """Make processes started in this block ignore Ctrl-C.

    Ctrl-C goes to the whole process group, but the coordinator must stop the workers itself.
    """
    if sys.platform == "win32":
        with ctrl_c_ignored():
            yield
        return
    resource_tracker.ensure_running()  # starting it later would unblock SIGINT
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
