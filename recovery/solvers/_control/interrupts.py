"""Wait for compiled code, such that Ctrl-C and a time limit still reach the caller."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

# Some solvers swap in a Ctrl-C handler of their own, and put back the one they found. Two at once
# would leave one of theirs in place for good.
_handler = threading.Lock()


def result_by(future: Future[Any], end: float) -> Any:
    """Return the result, or raise TimeoutError at `end` on the monotonic clock."""
    while not future.done():
        if time.monotonic() > end:
            raise TimeoutError
        wait([future], timeout=0.1)  # On Windows a wait with no timeout ignores Ctrl-C.
    return future.result()


def on_thread(work: Callable[[], Any], end: float, caught: Callable[[Any], bool] | None) -> Any:
    """Run work on a thread of its own, and wait as `result_by` does.

    If it has its own Ctrl-C handler, `caught` tells from its answer whether that stopped it.
    """
    future: Future[Any] = Future()
    abandoned, heard = threading.Event(), threading.Event()

    def guarded(caught: Callable[[Any], bool]) -> Any:
        with _handler:
            answer = None if abandoned.is_set() else work()
            if answer is None or not caught(answer):
                return answer
            if not heard.is_set():
                signal.raise_signal(signal.SIGINT)  # It was meant for the process's own handler.
        # If that handler lets this caller carry on, the answer is still wanted.
        if abandoned.wait(0.5):
            return None
        with _handler:
            return None if abandoned.is_set() else work()

    def target() -> None:
        try:
            future.set_result(work() if caught is None else guarded(caught))
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=target, daemon=True).start()
        if caught is not None:
            _listen(future, end, heard)
        return result_by(future, end)
    finally:
        abandoned.set()


def _listen(future: Future[Any], end: float, heard: threading.Event) -> None:
    """Take Ctrl-C ahead of the solver, which forgets one that comes while it factorises.

    Linux hands a signal to the main thread if that is waiting for it, and then runs no handler.
    """
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return
    wanted, mask = {signal.SIGINT}, signal.pthread_sigmask(signal.SIG_BLOCK, ())
    if wanted <= mask or not callable(signal.getsignal(signal.SIGINT)):
        return
    start = time.monotonic()
    while not future.done() and (now := time.monotonic()) < end:
        try:
            signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
            # The end of the work cannot cut this wait short, so it is a small share of the time.
            received = signal.sigtimedwait(wanted, min(2e-4 + (now - start) / 50, 0.1))
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if received:
            heard.set()
            signal.raise_signal(signal.SIGINT)  # This stops the solver, if it is listening.
            _thread.interrupt_main()
