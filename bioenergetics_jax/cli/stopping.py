"""Makes Ctrl-C and a scheduler's request to stop take effect within seconds.

Python acts on a signal only when the main thread next runs Python code, which a compilation or a
wait for other threads can put off for minutes. So a thread hears of the signal through a socket,
and ends the process if the command has not unwound in time.
"""

import os
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import Event, Lock, Thread, current_thread, main_thread
from typing import Any, NoReturn

INTERRUPTED = 130
MESSAGE = "\nInterrupted. Nothing is left half written."
GRACE = 2.0  # seconds
SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]

_ending = Lock()


@contextmanager
def stoppable(whole_process: bool) -> Iterator[None]:
    """A signal leaves it as `KeyboardInterrupt`; or, if it is the `whole_process`, ends that."""
    if current_thread() is not main_thread():  # Signals are then for the main thread's code.
        yield
        return
    asked, over, usual_hook = Event(), Event(), sys.unraisablehook

    def interrupt(*_: object) -> None:
        if not asked.is_set():  # A second must not cut the tidying short.
            asked.set()
            raise KeyboardInterrupt

    def unraisable(lost: Any) -> None:
        if not isinstance(lost.exc_value, KeyboardInterrupt):  # As in JAX's garbage collection.
            usual_hook(lost)

    with ExitStack() as undo:
        heard, told = socket.socketpair()  # On Windows, a pipe will not do.
        undo.enter_context(told).setblocking(False)
        Thread(target=_watch, args=(heard, over), daemon=True).start()
        undo.callback(over.set)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(told.fileno()))
        undo.callback(setattr, sys, "unraisablehook", usual_hook)
        sys.unraisablehook = unraisable
        for number in SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):  # As under `nohup`.
                undo.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            yield
        finally:
            if asked.is_set():  # Libraries may turn the interrupt into another error, or drop it.
                if whole_process:  # A usual exit would wait for every thread.
                    _end()
                raise KeyboardInterrupt


def _watch(heard: socket.socket, over: Event) -> None:
    with heard:
        while number := heard.recv(1):
            if number[0] in SIGNALS and not over.wait(GRACE):
                _end()


def _end() -> NoReturn:
    _ending.acquire()
    try:
        # If it was never imported, nothing is being written; and an import now could deadlock.
        if staging := sys.modules.get("bioenergetics_jax.support.staging"):
            staging.abandon()
        last_words = Thread(target=_say_so, daemon=True)  # A full pipe would block it.
        last_words.start()
        last_words.join(GRACE)
    finally:
        os._exit(INTERRUPTED)


def _say_so() -> None:
    with suppress(OSError):  # Past Python's buffer, whose lock another thread may hold.
        os.write(2, f"{MESSAGE}\n".encode())
