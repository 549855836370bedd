"""The commands, and how a command line is read."""

import argparse
import re
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from deap_wsn import __version__
from deap_wsn._errors import InputError
from deap_wsn.cli import options

# For each command: its module in this folder, a summary, its required arguments, and an example.
COMMANDS = {
    "optimize": (
        "planning",
        "plan where the nodes should move",
        "[NODES] --out DIR",
        "nodes.csv --field 100x100 --sensing-range 12 --min-coverage 0.95 --out plan",
    ),
    "place": (
        "placing",
        "find how many new nodes a site needs, and where",
        "[NODES] (--count N | --budget B | --min-coverage SHARE) --out DIR",
        "--field 200x150 --sensing-range 20 --energy-model none --count 30 --out new",
    ),
    "evaluate": (
        "evaluation",
        "score a placement",
        "NODES",
        "nodes.csv --field 100x100 --sensing-range 12",
    ),
    "simulate": (
        "evaluation",
        "simulate the network's lifetime, round by round",
        "NODES",
        "nodes.csv --plan plan --out life",
    ),
    "compare": (
        "studies",
        "compare algorithms on paired runs",
        "[NODES ...]",
        "--algorithms ad-adensga hybrid --runs 10",
    ),
    "sweep": (
        "studies",
        "try one parameter over a list of values",
        "[NODES ...] --parameter NAME --values VALUE ...",
        "--parameter sensing_range --values 8 10 12",
    ),
}


class _StoreOnce(argparse.Action):
    """An action that keeps an option's last value, and warns if it replaces a different one."""

    def __call__(
        self, _: Any, args: argparse.Namespace, value: Any, option: str | None = None
    ) -> None:
        given = vars(args).setdefault("given", {})
        if self.dest in given and given[self.dest] != value:
            warnings.warn(f"{option} takes one value, so only the last one counts", stacklevel=1)
        given[self.dest] = value
        setattr(args, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option has the same prefix.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Return the parser of the program, and the parser of each command by its name."""
    parser = _Parser(
        prog="deap-wsn",
        description="Plan the moves of a sensor network's nodes, for coverage and battery life.",
        epilog="To begin: deap-wsn optimize NODES.csv --field auto --sensing-range 12 --out plan",
    )
    parser.add_argument("--version", action="version", version=f"deap-wsn {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (module, summary, needed, example) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            usage=f"%(prog)s {needed} [options]",
            description=f"{summary.capitalize()}. For example:\n\n  %(prog)s {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            add_help=False,
        )
        command.set_defaults(module=module)
        options.add_to(command, name)
    return parser, dict(commands.choices)


def options_of(argv: Sequence[str]) -> set[str]:
    """Return the options of the command in `argv[0]`, or an empty set if that is no command."""
    command = build_parser()[1].get(argv[0] if argv else "")
    actions = [] if command is None else command._actions  # argparse has no public list of them.
    return {option for action in actions for option in action.option_strings}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the arguments. `module` and `command` in the result name the function to call."""
    args = build_parser()[0].parse_args(_with_negative_values(argv))
    given = dict(args.set) | vars(args).get("given", {})
    for key in sorted({key for key, value in args.set if value not in [given[key]]}):
        warnings.warn(f"a value of --set {key} is dropped, since another is given", stacklevel=1)
    return args


def _with_negative_values(argv: Sequence[str]) -> list[str]:
    """Put a space before a value such as -3,4, which argparse would mistake for an option."""
    return [f" {word}" if re.fullmatch(r"-[\d.][-+\d.,xe]*", word) else word for word in argv]
