"""Letting Ctrl-C end a search without losing what it has found."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferring_ctrl_c(step: str) -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C sets, so that the current `step` can finish.

    A second Ctrl-C raises KeyboardInterrupt as usual.
    """
    interrupted = threading.Event()

    def note(*_: object) -> None:
        interrupted.set()
        os.write(2, f"\nFinishing this {step}. Press Ctrl-C again to quit at once.\n".encode())
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if threading.current_thread() is not threading.main_thread():  # Only it receives signals.
        yield interrupted
        return
    earlier = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, earlier)
