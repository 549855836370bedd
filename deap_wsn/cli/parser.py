"""The commands and their options."""

import argparse
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from deap_wsn import __version__
from deap_wsn._errors import InputError
from deap_wsn._names import (
    ALGORITHMS,
    ENERGY_MODELS,
    EXPORTS,
    PAPER_ALGORITHMS,
    SENSING_MODELS,
    TRAVELS,
)

NODES_HELP = "a node file: a table, xlsx, JSON, a GIS file, .mat, .npy, ns-2 or Cooja"


class _StoreOnce(argparse.Action):
    """Keeps an option's last value, and says so if that drops another."""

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
        # An abbreviation that works today would break when a later option shares its start.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The arguments, with `module` and `command` naming the function that serves them."""
    parser = _Parser(
        prog="deap-wsn",
        description="Plan the moves of a sensor network's nodes, for coverage and battery life.",
        epilog="To begin: deap-wsn optimize NODES.csv --field auto --sensing-range 12 --out plan",
    )
    parser.add_argument("--version", action="version", version=f"deap-wsn {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module, add_options, summary in (
        ("evaluate", "evaluation", _evaluate, "score a placement"),
        ("optimize", "planning", _optimize, "plan the moves"),
        ("place", "placing", _place, "say how many new nodes a site needs, and where"),
        ("simulate", "evaluation", _simulate, "run the network round by round, to its death"),
        ("compare", "studies", _compare, "compare algorithms on paired runs"),
        ("sweep", "studies", _sweep, "try one parameter over a list of values"),
    ):
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        command.set_defaults(module=module)
        add_options(command)
        _scenario_options(command)
    args = parser.parse_args(_with_negative_values(argv))
    given = dict(args.set) | vars(args).get("given", {})
    for key in sorted({key for key, value in args.set if value not in [given[key]]}):
        warnings.warn(f"a value of --set {key} is dropped, since another is given", stacklevel=1)
    return args


def _evaluate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("nodes", type=Path, metavar="NODES", help=NODES_HELP)
    parser.add_argument("--json", action="store_true", help="print JSON")


def _optimize(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _nodes_and_folder(parser, " (default: a random start)")
    add("--resume", action="store_true", help="go on from the checkpoint in DIR")
    add(
        "--algorithm",
        choices=ALGORITHMS,
        default="hybrid",
        metavar="NAME",
        help=f"{', '.join(ALGORITHMS)} (default: hybrid)",
    )
    add(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="choose the least travel that reaches this coverage, such as 0.95",
    )
    add("--max-travel", type=float, metavar="M", help="a cap on the metres that all nodes move")
    add("--max-moves", type=int, metavar="K", help="a cap on the number of nodes that move")
    _export_option(parser)
    add(
        "--speed",
        type=float,
        default=1.0,
        metavar="M_PER_S",
        help="of the nodes, in exports (default: 1)",
    )
    _run_options(parser)
    add = parser.add_argument_group("stopping early").add_argument
    add(
        "--target-coverage",
        type=float,
        metavar="SHARE",
        help="once the chosen plan has this coverage",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="after this long")
    add("--patience", type=int, metavar="N", help="after N generations without progress")


def _place(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _nodes_and_folder(parser, ". They stay where they are (default: none)")
    ask = parser.add_mutually_exclusive_group(required=True).add_argument
    ask("--count", type=int, metavar="N", help="the most coverage from N new nodes")
    ask(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="the fewest new nodes that reach this coverage; 1 is no gap at all",
    )
    add("--sites", type=Path, metavar="FILE", help="the only places for new nodes, one on each")
    add("--site-columns", metavar="COLUMNS", help="as --columns, for that file")
    add("--site-layer", metavar="NAME", help="as --layer, for that file")
    _export_option(parser)
    add = parser.add_argument_group("the run").add_argument
    add(
        "--effort", type=float, default=1.0, metavar="X", help="search X times as long (default: 1)"
    )
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    _seed_and_quiet(add)


def _simulate(parser: argparse.ArgumentParser) -> None:
    _evaluate(parser)
    add = parser.add_argument
    add(
        "--plan",
        type=Path,
        metavar="DIR",
        help="also simulate a plan: optimize's folder, or its moves.csv",
    )
    _folder_options(parser)
    add("--runs", type=int, default=30, metavar="N", help="seeded runs (default: 30)")
    add("--seed", type=int, default=1, metavar="N", help="(default: 1)")
    add(
        "--max-rounds",
        type=int,
        default=100_000,
        metavar="N",
        help="give up after this many rounds (default: 100000)",
    )


def _compare(parser: argparse.ArgumentParser) -> None:
    _study_options(parser, "compare")
    parser.add_argument(
        "--algorithms",
        nargs="+",
        default=list(PAPER_ALGORITHMS),
        metavar="NAME",
        help=f"{', '.join(ALGORITHMS)} or your module:function, which makes a toolbox or is a "
        "solver (default: the paper's three)",
    )


def _sweep(parser: argparse.ArgumentParser) -> None:
    _study_options(parser, "sweep")
    add = parser.add_argument
    add("--parameter", required=True, metavar="NAME", help="any scenario key, or generations")
    add(
        "--values", required=True, nargs="+", type=_value, metavar="VALUE", help="the values to try"
    )
    add(
        "--algorithm",
        default="ad-adensga",
        metavar="NAME",
        help="as in compare (default: ad-adensga)",
    )


def _study_options(parser: argparse.ArgumentParser, name: str) -> None:
    add = parser.add_argument
    add(
        "nodes",
        type=Path,
        nargs="*",
        metavar="NODES",
        help="node files (default: three random starts)",
    )
    _folder_options(
        parser,
        default=Path("results", name),
        help=f"the folder for the results (default: results/{name})",
    )
    add("--runs", type=int, default=5, metavar="N", help="runs on each start (default: 5)")
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="runs at a time (default, or -1: one on each core)",
    )
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler to send the runs to")
    _run_options(parser)


def _folder_options(parser: argparse.ArgumentParser, **options: Any) -> None:
    options.setdefault("help", "the folder for the results")
    parser.add_argument("--out", type=Path, metavar="DIR", **options)
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")


def _nodes_and_folder(parser: argparse.ArgumentParser, remark: str) -> None:
    parser.add_argument("nodes", type=Path, nargs="?", metavar="NODES", help=NODES_HELP + remark)
    _folder_options(parser, required=True)


def _export_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--export",
        nargs="+",
        action="extend",
        choices=EXPORTS,
        default=[],
        metavar="FORMAT",
        help=f"also write the plan as {', '.join(EXPORTS)}",
    )


def _run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the run").add_argument
    add(
        "--objectives",
        metavar="LIST",
        help="any of coverage,energy,distance (default: coverage,energy)",
    )
    add("--generations", type=int, default=200, metavar="N", help="(default: 200)")
    add("--population", type=int, metavar="N", help="(default: 20)")
    add("--evaluations", type=int, metavar="N", help="a cap on a run's evaluations")
    _seed_and_quiet(add)


def _seed_and_quiet(add: Callable[..., object]) -> None:
    add("--seed", type=int, default=1, metavar="N", help="(default: 1)")
    add("--quiet", action="store_true", help="show no progress bar")


def _scenario_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the scenario (defaults: the paper's Table 1)").add_argument
    add(
        "--scenario",
        type=Path,
        metavar="FILE",
        help="a TOML file of parameters, which these options override",
    )
    add(
        "--field",
        type=_field,
        help="WxH, X0,Y0,X1,Y1, auto, or a file: GIS, WKT or a table of corners (default: 100x100)",
    )
    add(
        "--allow-outside",
        action="store_true",
        default=None,
        help="nodes outside the field stay where they are, and still sense and relay",
    )
    add("--sensing-range", type=float, metavar="M", help="(default: 12)")
    add(
        "--sink",
        type=_point,
        metavar="X,Y",
        help="(default: 75 m beyond the middle of the top edge)",
    )
    add(
        "--move-limit",
        type=_value,
        metavar="M",
        help="per axis (default: a tenth of the field's extent)",
    )
    add(
        "--comm-range",
        type=float,
        metavar="M",
        help="the longest hop on any node's way to the sink",
    )
    add(
        "--rounds",
        type=int,
        metavar="N",
        help="after which the rest energy is taken (default: 300)",
    )
    add(
        "--energy-model",
        metavar="NAME",
        help=f"{', '.join(ENERGY_MODELS)} or your own module:function (default: leach)",
    )
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of a scenario file, such as initial_energy=2",
    )
    add = parser.add_argument_group("walls").add_argument
    add("--obstacles", type=Path, metavar="FILE", help="polygons to cut out, in a field's format")
    add(
        "--travel",
        choices=TRAVELS,
        help="around keeps every move inside the field (default: around with --obstacles, else "
        "straight)",
    )
    add(
        "--line-of-sight",
        action="store_true",
        default=None,
        help="a node senses only what it sees along a straight line inside the field",
    )
    add = parser.add_argument_group("what counts (default: the whole field, once)").add_argument
    add("--targets", type=Path, metavar="FILE", help="points with weights, in a node file's format")
    add("--zones", type=Path, metavar="FILE", help="polygons with weights: GeoJSON or a GIS file")
    add("--k-coverage", type=int, metavar="K", help="a place counts if K nodes sense it")
    add(
        "--sensing-model",
        metavar="NAME",
        help=f"{', '.join(SENSING_MODELS)} or your own module:function (default: disc)",
    )
    add = parser.add_argument_group("the node file, where it is ambiguous").add_argument
    add("--columns", help="by name or number, such as x=2,y=3,id=1; id=none ignores a column")
    add("--crs", help="metres, EPSG:4326 for degrees, or another coordinate system")
    add("--layer", metavar="NAME", help="of a GIS file, where several have points")
    add("--encoding", help="such as cp1251")


def _value(text: str) -> Any:
    """A number, a tuple of numbers written 1,2 or 1x2, true or false, or else the text."""
    if text in ("true", "false"):
        return text == "true"
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        numbers = tuple(map(float, re.split("[,xX×]", text)))
        return numbers if len(numbers) > 1 else numbers[0]
    return text


def _point(text: str) -> Any:
    if isinstance(point := _value(text), tuple) and len(point) == 2:
        return point
    raise argparse.ArgumentTypeError(f"{text!r} is not X,Y")


def _field(text: str) -> Any:
    field = _value(text)
    if field == "auto" or (isinstance(field, tuple) and len(field) in (2, 4)):
        return field
    with suppress(OSError):
        if Path(text).exists():
            return Path(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not WxH, X0,Y0,X1,Y1, auto or an existing file")


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    if key.startswith(
        ("target_", "obstacle_")
    ):  # Such as the columns 1,2, which are no pair of numbers.
        return key, value
    read = {"field": _field, "obstacles": Path, "targets": Path, "zones": Path}.get(key, _value)
    return key, read(value)


def _with_negative_values(argv: Sequence[str]) -> list[str]:
    """Put a space before a value such as -3,4, which argparse would take for an option."""
    return [f" {word}" if re.fullmatch(r"-[\d.][-+\d.,xe]*", word) else word for word in argv]
