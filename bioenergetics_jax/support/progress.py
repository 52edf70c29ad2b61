"""Tells the user what a long call is doing, on standard error."""

import sys
from threading import RLock

from tqdm import tqdm


class _Bar(tqdm):
    """tqdm's own lock is a semaphore, of whose leak Python warns after Ctrl-C on macOS."""


_Bar.set_lock(RLock())


class Progress:
    def __init__(self, shown: bool = True) -> None:
        self.shown = shown and sys.stderr is not None  # A windowed Python has none.

    def say(self, message: str) -> None:
        if self.shown:
            _Bar.write(message, file=sys.stderr)

    def bar(self, label: str, total: int, unit: str = "draw") -> tqdm:
        # A log file gets an occasional line, not ten a second.
        watched = self.shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        return _Bar(
            desc=label,
            total=total,
            unit=unit,
            disable=not self.shown,
            mininterval=0.2 if watched else 30,
            maxinterval=60,
        )
