"""Running the calls of a Dask worker's threads in child processes.

DEAP's operators draw from the global `random`. Dask also draws from it, in other threads and at any
moment, for example when it samples a list to estimate its size. So inside a worker's process, a
seed does not determine a run.

A worker may not use `multiprocessing`, so each thread keeps a plain subprocess, which exits when
its pipe closes. Calls and answers are sent as bytes, so that only the child process loads the model
and the user's code.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

_thread = threading.local()


def pack(function: Callable[..., Any], *arguments: object) -> bytes:
    """Serialise a call for `isolated`."""
    return pickle.dumps((function, arguments))


def unpack(answer: bytes) -> Any:
    """Return what a call returned, or raise what it raised."""
    if isinstance(result := pickle.loads(answer), Exception):
        raise result
    return result


def isolated(call: bytes) -> bytes:
    """Make a call in this thread's child process."""
    if not hasattr(_thread, "child") or _thread.child.poll() is not None:
        _thread.child = subprocess.Popen(
            [sys.executable, "-c", f"import {__name__} as this; this.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    try:
        pickle.dump(call, _thread.child.stdin)
        _thread.child.stdin.flush()
        return pickle.load(_thread.child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError) as error:
        _thread.child.kill()
        _thread.child.wait()  # Then the next call sees that it ended, and starts a new child.
        raise BrokenExecutor("the child process died") from error


def serve() -> None:
    """Answer the calls that arrive on standard input, until the parent is gone."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Keep printed text out of the answers.
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            call = pickle.load(sys.stdin.buffer)
            try:
                function, arguments = pickle.loads(call)
                answer = function(*arguments)
            except Exception as error:
                answer = error
            pickle.dump(pickle.dumps(answer), answers)
            answers.flush()
