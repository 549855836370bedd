"""The `deap-wsn` command. Results go to standard output, all else to standard error."""

import codecs
import functools
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from deap_wsn._errors import InputError, OperatorError
from deap_wsn.cli.option_names import with_options
from deap_wsn.cli.parser import options_of, parse

INTERRUPTED = 130
STAND_INS = {"−": "-", "–": "-", "±": "+/-", "×": "x", "²": "^2", "°": " deg"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0; 1 if the plan falls short, 2 for bad input, 130 for Ctrl-C."""
    codecs.register_error("deap_wsn", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="deap_wsn")
    argv = sys.argv[1:] if argv is None else argv
    options = options_of(argv)
    try:
        with warnings.catch_warnings():
            tell_once = functools.cache(tell)  # A study reads the same files for each start.
            warnings.showwarning = lambda message, *_, **__: tell_once(
                with_options(f"warning: {message}", options)
            )
            args = parse(argv)
            # Only now, so that --help and mistakes in the arguments are answered at once.
            command = getattr(importlib.import_module(f"deap_wsn.cli.{args.module}"), args.command)
            status: int = command(args)
        sys.stdout.flush()
    except (InputError, OperatorError) as error:
        tell(with_options(f"deap-wsn: error: {error}", options))
        return 2
    except KeyboardInterrupt:
        tell("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:  # Whoever read the output, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status


def tell(message: str) -> None:
    """Say something that is no result."""
    print(message, file=sys.stderr)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """For a character that the terminal's code page lacks: our signs in ASCII, others escaped."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start]
    return STAND_INS.get(missing, ascii(missing)[1:-1]), error.start + 1
