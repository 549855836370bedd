"""Letting Ctrl-C end a search without losing what it has found."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def noting_ctrl_c(step: str) -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that the step ends whole. The next quits."""
    interrupted = threading.Event()

    def note(*_: object) -> None:
        interrupted.set()
        os.write(2, f"\nFinishing this {step}. Press Ctrl-C again to quit at once.\n".encode())
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if threading.current_thread() is not threading.main_thread():  # Only that one gets signals.
        yield interrupted
        return
    earlier = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, earlier)
