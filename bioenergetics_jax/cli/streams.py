"""Keeps a full or closed standard stream from ending a command whose results are yet to save."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # As in `... | head`. Windows gives the second.


class Stream:
    """Notes the first failure to write, and drops all text from then on."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream  # None if it was closed when Python started.
        self._failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def loss(self) -> str | None:
        """Why text was lost that its reader wanted."""
        if self._failure is None or self._failure.errno in _READER_LEFT:
            return None
        return self._failure.strerror or str(self._failure)

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def write(self, text: str) -> int:
        if self._stream is None:
            self._failure = OSError(errno.EBADF, "it is closed")
        self._attempt("write", text)
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def reconfigure(self, **settings: str) -> None:
        if hasattr(self._stream, "reconfigure"):
            self._attempt("reconfigure", **settings)

    def _attempt(self, method: str, *arguments: str, **keywords: str) -> None:
        if self._failure or self._stream is None:
            return
        try:
            getattr(self._stream, method)(*arguments, **keywords)
        except OSError as error:
            self._failure = error
            # Python flushes once more as it exits, and would then complain.
            with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_streams() -> Iterator[Stream]:
    """Yields standard output."""
    # A closed stream's number would go to the next file opened, and libraries would print to it.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    output, messages = Stream(sys.stdout), Stream(sys.stderr)
    output.reconfigure(errors="backslashreplace")  # Not every terminal can show every header.
    with redirect_stdout(output), redirect_stderr(messages):  # type: ignore[type-var]
        yield output
