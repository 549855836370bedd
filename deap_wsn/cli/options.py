"""Each command's options, in the groups that --help shows. A first run needs only the first."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from deap_wsn._names import (
    ALGORITHMS,
    ENERGY_MODELS,
    EXPORTS,
    PAPER_ALGORITHMS,
    SENSING_MODELS,
    TRAVELS,
)
from deap_wsn.cli.values import as_field, as_point, as_setting, as_value

TITLES = FIRST, GOAL, LIVES, REAL, NETWORK, DEMAND, WALLS, FILES, SEARCH, STOPPING, OUTPUT = (
    "for a first run (the defaults are the paper's)",
    "what the plan must keep to",
    "the simulation",
    "margins for real nodes",
    "more about the network",
    "what counts (default: the whole field, once)",
    "walls",
    "files that are ambiguous",
    "the search",
    "stopping early",
    "output",
)
NODES_HELP = "a node file: a table, xlsx, JSON, a GIS file, .mat, .npy, ns-2 or Cooja"
OUT_HELP = "the folder for the results"
Groups = dict[str, Any]  # argparse's, by their titles. It shows none that stays empty.


def add_to(parser: ArgumentParser, command: str) -> None:
    """The command's own options, and then the scenario's."""
    groups = {title: parser.add_argument_group(title) for title in TITLES}
    {
        "optimize": _optimize,
        "place": _place,
        "evaluate": _evaluate,
        "simulate": _simulate,
        "compare": _compare,
        "sweep": _sweep,
    }[command](groups)
    _site(groups, has_moves=command in ("optimize", "compare", "sweep"))
    _margins(groups)
    _demand_and_walls(groups)
    groups[OUTPUT].add_argument("-h", "--help", action="help", help="show this text")


def _optimize(groups: Groups) -> None:
    add = groups[FIRST].add_argument
    _nodes(groups, "?", " (default: a random start)")
    _folder(groups, required=True)
    add(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="choose the least travel that reaches this coverage, such as 0.95 (default: the "
        "best coverage times weakest battery)",
    )
    _export(groups)
    add = groups[GOAL].add_argument
    add("--max-travel", type=float, metavar="M", help="a cap on the metres that all nodes move")
    add("--max-moves", type=int, metavar="K", help="a cap on the number of nodes that move")
    groups[SEARCH].add_argument(
        "--algorithm",
        choices=ALGORITHMS,
        default="hybrid",
        metavar="NAME",
        help=f"{', '.join(ALGORITHMS)} (default: hybrid)",
    )
    _evolution(groups)
    add = groups[STOPPING].add_argument
    add("--target-coverage", type=float, metavar="SHARE", help="once the chosen plan has this")
    add("--time-limit", type=float, metavar="SECONDS", help="after this long")
    add("--patience", type=int, metavar="N", help="after N generations without progress")
    add("--resume", action="store_true", help="go on from the checkpoint in DIR")
    groups[OUTPUT].add_argument(
        "--speed",
        type=float,
        default=1.0,
        metavar="M_PER_S",
        help="of the nodes, in exports (default: 1)",
    )


def _place(groups: Groups) -> None:
    _nodes(groups, "?", ". They stay where they are (default: none)")
    _folder(groups, required=True)
    add = groups[FIRST].add_mutually_exclusive_group(required=True).add_argument
    add("--count", type=int, metavar="N", help="the most coverage from N new nodes")
    add(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="the fewest new nodes that reach this coverage; 1 is no gap at all",
    )
    _export(groups)
    add = groups[GOAL].add_argument
    add("--sites", type=Path, metavar="FILE", help="the only places for new nodes, one on each")
    add = groups[FILES].add_argument
    add("--site-columns", metavar="COLUMNS", help="as --columns, for the file of --sites")
    add("--site-layer", metavar="NAME", help="as --layer, for the file of --sites")
    add = groups[SEARCH].add_argument
    add("--effort", type=float, default=1.0, metavar="X", help="go on X times as long (default: 1)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    _seed_and_quiet(groups)


def _evaluate(groups: Groups) -> None:
    _nodes(groups, None, "")
    groups[OUTPUT].add_argument("--json", action="store_true", help="print JSON")


def _simulate(groups: Groups) -> None:
    _evaluate(groups)
    groups[FIRST].add_argument(
        "--plan",
        type=Path,
        metavar="DIR",
        help="also simulate a plan: optimize's folder, or its moves.csv",
    )
    _folder(groups)
    add = groups[LIVES].add_argument
    add(
        "--max-rounds",
        type=int,
        default=100_000,
        metavar="N",
        help="give up after this many rounds (default: 100000)",
    )
    add("--runs", type=int, default=30, metavar="N", help="seeded runs (default: 30)")
    add("--seed", type=int, default=1, metavar="N", help="(default: 1)")


def _compare(groups: Groups) -> None:
    _study(groups, "compare")
    groups[FIRST].add_argument(
        "--algorithms",
        nargs="+",
        default=list(PAPER_ALGORITHMS),
        metavar="NAME",
        help=f"{', '.join(ALGORITHMS)} or your module:function, which makes a toolbox or is a "
        "solver (default: the paper's three)",
    )


def _sweep(groups: Groups) -> None:
    _study(groups, "sweep")
    add = groups[FIRST].add_argument
    add("--parameter", required=True, metavar="NAME", help="any scenario key, or generations")
    add("--values", required=True, nargs="+", type=as_value, metavar="VALUE", help="those to try")
    add(
        "--algorithm",
        default="ad-adensga",
        metavar="NAME",
        help="as in compare (default: ad-adensga)",
    )


def _study(groups: Groups, name: str) -> None:
    _nodes(groups, "*", " (default: three random starts)")
    _folder(groups, default=Path("results", name), help=f"{OUT_HELP} (default: results/{name})")
    add = groups[FIRST].add_argument
    add("--runs", type=int, default=5, metavar="N", help="runs on each start (default: 5)")
    _evolution(groups)
    add = groups[SEARCH].add_argument
    add("--jobs", type=int, metavar="N", help="runs at a time (default, or -1: one on each core)")
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler to send the runs to")


def _nodes(groups: Groups, count: str | None, remark: str) -> None:
    add = groups[FIRST].add_argument
    add("nodes", type=Path, nargs=count, metavar="NODES", help=NODES_HELP + remark)


def _folder(groups: Groups, **options: Any) -> None:
    groups[FIRST].add_argument("--out", type=Path, metavar="DIR", **{"help": OUT_HELP} | options)
    add = groups[OUTPUT].add_argument
    add("--overwrite", action="store_true", help="replace earlier results in DIR")


def _export(groups: Groups) -> None:
    groups[FIRST].add_argument(
        "--export",
        nargs="+",
        action="extend",
        choices=EXPORTS,
        default=[],
        metavar="FORMAT",
        help=f"also write the plan as {', '.join(EXPORTS)}; html is a page to explore it in",
    )


def _evolution(groups: Groups) -> None:
    add = groups[SEARCH].add_argument
    add(
        "--objectives",
        metavar="LIST",
        help="any of coverage,energy,distance (default: coverage,energy)",
    )
    add("--generations", type=int, default=200, metavar="N", help="(default: 200)")
    add("--population", type=int, metavar="N", help="(default: 20)")
    add("--evaluations", type=int, metavar="N", help="a cap on a run's evaluations")
    _seed_and_quiet(groups)


def _seed_and_quiet(groups: Groups) -> None:
    groups[SEARCH].add_argument("--seed", type=int, default=1, metavar="N", help="(default: 1)")
    groups[OUTPUT].add_argument("--quiet", action="store_true", help="show no progress bar")


def _site(groups: Groups, *, has_moves: bool) -> None:
    add = groups[FIRST].add_argument
    add(
        "--field",
        type=as_field,
        help="in metres, WxH or X0,Y0,X1,Y1; auto; or a file: GIS, WKT or a table of corners "
        "(default: 100x100)",
    )
    add("--sensing-range", type=float, metavar="M", help="a node's radius, in metres (default: 12)")
    groups[FIRST if has_moves else NETWORK].add_argument(
        "--move-limit",
        type=as_value,
        metavar="M",
        help="the longest move along each axis (default: a tenth of the field's extent)",
    )
    add(
        "--sink",
        type=as_point,
        metavar="X,Y",
        help="where the data goes (default: 75 m beyond the middle of the top edge)",
    )
    add(
        "--energy-model",
        metavar="NAME",
        help=f"{', '.join(ENERGY_MODELS)} or your own module:function (default: leach); none is "
        "for nodes whose batteries are no concern",
    )
    add = groups[NETWORK].add_argument
    add("--comm-range", type=float, metavar="M", help="the longest hop on a node's way to the sink")
    add("--rounds", type=int, metavar="N", help="after which a battery is read (default: 300)")
    add(
        "--allow-outside",
        action="store_true",
        default=None,
        help="nodes outside the field stay where they are, and still sense and relay",
    )
    add(
        "--scenario",
        type=Path,
        metavar="FILE",
        help="a TOML file of parameters, which the options override",
    )
    add(
        "--set",
        type=as_setting,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any key of a scenario file, such as initial_energy=2",
    )
    add = groups[FILES].add_argument
    add("--columns", help="of the node file, such as x=2,y=3,id=name; id=none ignores a column")
    add("--crs", help="metres, EPSG:4326 for degrees, or another coordinate system")
    add("--layer", metavar="NAME", help="of a GIS file, where several have points")
    add("--encoding", help="such as cp1251")


def _margins(groups: Groups) -> None:
    add = groups[REAL].add_argument
    for option, text in (
        ("--position-error", "each node that is not fixed may end up to M metres from its place"),
        ("--spacing", "no moved or new node ends within M metres of another node"),
        (
            "--clearance",
            "no moved or new node ends within M metres of an obstacle or hole; under --travel "
            "around, its route keeps that distance too",
        ),
    ):
        add(option, type=float, metavar="M", help=text)


def _demand_and_walls(groups: Groups) -> None:
    add = groups[DEMAND].add_argument
    add(
        "--targets",
        type=Path,
        metavar="FILE",
        help="points, lines or polygons to cover, each with an optional weight",
    )
    add("--zones", type=Path, metavar="FILE", help="polygons with weights: GeoJSON or a GIS file")
    add("--weight", metavar="NAME", help="the column with the weights of the targets or zones")
    add("--k-coverage", type=int, metavar="K", help="a place counts if K nodes sense it")
    add(
        "--sensing-model",
        metavar="NAME",
        help=f"{', '.join(SENSING_MODELS)} or your own module:function (default: disc)",
    )
    add = groups[WALLS].add_argument
    add(
        "--obstacles",
        type=Path,
        metavar="FILE",
        help="polygons to cut out, in a field's format; lines too, with --set wall_width=M",
    )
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
