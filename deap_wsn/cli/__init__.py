"""The `deap-wsn` command. Results go to standard output, all else to standard error."""

import atexit
import codecs
import functools
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from deap_wsn._errors import InputError, OperatorError
from deap_wsn.cli.option_names import with_given_option, with_options
from deap_wsn.cli.parser import options_of, parse

INTERRUPTED = 130  # the conventional exit status after Ctrl-C
ASCII_REPLACEMENTS = {"−": "-", "–": "-", "±": "+/-", "×": "x", "²": "^2", "°": " deg"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    The status is 0 for success, 1 if the plan misses a requirement, 2 for bad input or a failed
    operator, and 130 after Ctrl-C.
    """
    _limit_garbage_collection()
    codecs.register_error("deap_wsn", _replace_character)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="deap_wsn")
    argv = sys.argv[1:] if argv is None else argv

    def tell_with_options(message: str) -> None:
        tell(with_options(message, options_of(argv)))

    try:
        with warnings.catch_warnings():
            tell_once = functools.cache(tell_with_options)  # A study rereads files for each start.
            warnings.showwarning = lambda message, *_, **__: tell_once(f"warning: {message}")
            args = parse(argv)
            # Import the command late, so that --help and argument errors need no heavy library.
            command = getattr(importlib.import_module(f"deap_wsn.cli.{args.module}"), args.command)
            status: int = command(args)
        sys.stdout.flush()
    except (InputError, OperatorError) as error:
        tell_with_options(f"deap-wsn: error: {with_given_option(str(error), argv)}")
        return 2
    except KeyboardInterrupt:
        tell("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:  # The program that reads the output, such as `head`, has closed it.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status


def tell(message: str) -> None:
    """Print a message to standard error, which keeps it apart from the results."""
    print(message, file=sys.stderr)


@functools.cache
def _limit_garbage_collection() -> None:
    """Make full garbage collections rare, and skip those at exit.

    The libraries and the compiler keep very many objects alive. Scanning them finds little garbage,
    and would take about a sixth of a short command's time.
    """
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, 200)  # Python's default is 10.
    atexit.register(gc.freeze)


def _replace_character(error: UnicodeError) -> tuple[str, int]:
    """Replace a character that the terminal cannot encode with ASCII, or else with an escape."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start]
    return ASCII_REPLACEMENTS.get(missing, ascii(missing)[1:-1]), error.start + 1
