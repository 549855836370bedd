"""Keeping HiGHS's debugging lines out of standard output.

HiGHS prints them from C++, whatever its options say, so replacing `sys.stdout` does not help.
While it runs, file descriptor 1 is redirected to a temporary file. Any other output in that file,
such as another thread's, is passed on afterwards.
"""

import ctypes
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

STDOUT = 1
DEBUGGING_LINE = re.compile(rb"Highs\w*::.*\n")  # It names one of HiGHS's C++ methods.


class _SharedFilter:
    """A context manager for all threads: the first to enter redirects, and the last restores."""

    def __init__(self) -> None:
        self.lock, self.users, self.redirection = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if self.users == 0:
                with suppress(OSError):  # Standard output is closed, or no file can be made.
                    self.redirection.enter_context(_filtered_stdout())
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                with suppress(OSError):  # The reader of a pipe has gone.
                    self.redirection.close()


@contextmanager
def _filtered_stdout() -> Iterator[None]:
    c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    with os.fdopen(os.dup(STDOUT), "wb") as original, tempfile.TemporaryFile() as captured:
        os.dup2(captured.fileno(), STDOUT)
        try:
            yield
        finally:
            c_library.fflush(None)
            os.dup2(original.fileno(), STDOUT)
            captured.seek(0)
            original.write(DEBUGGING_LINE.sub(b"", captured.read()))


without_debugging_lines = _SharedFilter()
