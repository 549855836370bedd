"""Each command's options, in the groups that --help shows. A new user needs only the first."""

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

TITLES = (
    FIRST := "for a first run (the defaults are the paper's)",
    CONSTRAINTS := "constraints on the plan",
    SIMULATION := "the simulation",
    MARGINS := "safety margins",
    NETWORK := "more about the network",
    DEMAND := "what to cover (default: the whole field, by at least one node)",
    WALLS := "obstacles and walls",
    FILES := "how to read ambiguous files",
    SEARCH := "the search",
    STOPPING := "stopping early",
    OUTPUT := "output",
)
NODES_HELP = "a node file: a table, xlsx, JSON, a GIS file, .mat, .npy, ns-2 or Cooja"
OUT_HELP = "the folder for the results"
SEED_HELP = "the random seed (default: 1)"
Groups = dict[str, Any]  # argparse's argument groups by title; --help omits the empty ones


def add_to(parser: ArgumentParser, command: str) -> None:
    """Add a command's options to its parser, followed by the options of the scenario."""
    groups = {title: parser.add_argument_group(title) for title in TITLES}
    {
        "optimize": _optimize,
        "place": _place,
        "evaluate": _evaluate,
        "simulate": _simulate,
        "compare": _compare,
        "sweep": _sweep,
    }[command](groups)
    _network_and_files(groups, has_moves=command in ("optimize", "compare", "sweep"))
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
        help="minimise the travel that reaches this coverage, such as 0.95 (default: maximise "
        "the Score, which is coverage times the energy left in the weakest battery)",
    )
    _export(groups)
    add = groups[CONSTRAINTS].add_argument
    add("--max-travel", type=float, metavar="M", help="maximum total travel, in metres")
    add("--max-moves", type=int, metavar="K", help="maximum number of nodes that move")
    groups[SEARCH].add_argument(
        "--algorithm",
        choices=ALGORITHMS,
        default="hybrid",
        metavar="NAME",
        help=f"{', '.join(ALGORITHMS)} (default: hybrid)",
    )
    _evolution(groups)
    add = groups[STOPPING].add_argument
    add("--target-coverage", type=float, metavar="SHARE", help="stop at this coverage")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this time")
    add("--patience", type=int, metavar="N", help="stop after N generations without progress")
    add("--resume", action="store_true", help="continue from the checkpoint in DIR")
    groups[OUTPUT].add_argument(
        "--speed",
        type=float,
        default=1.0,
        metavar="M_PER_S",
        help="the speed of the nodes in exported plans (default: 1)",
    )


def _place(groups: Groups) -> None:
    _nodes(groups, "?", ". These existing nodes do not move (default: none)")
    _folder(groups, required=True)
    add = groups[FIRST].add_mutually_exclusive_group(required=True).add_argument
    add("--count", type=int, metavar="N", help="maximise the coverage with N new nodes")
    add(
        "--budget",
        type=float,
        metavar="B",
        help="maximise the coverage at a cost of at most B; a node costs its site's cost plus its "
        "type's, or 1 if neither has any",
    )
    add(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="find the fewest new nodes, or with costs the cheapest, that reach this coverage; 1 "
        "means no gap at all",
    )
    _export(groups)
    add = groups[CONSTRAINTS].add_argument
    add(
        "--sites",
        type=Path,
        metavar="FILE",
        help="candidate sites, each for at most one node, with the optional columns cost, radius "
        "and required",
    )
    add(
        "--types",
        type=Path,
        metavar="FILE",
        help="the types of node that can be bought: a table with the columns name, radius, cost "
        "and any other column of a node",
    )
    add = groups[FILES].add_argument
    add("--site-columns", metavar="COLUMNS", help="as --columns, for the file of --sites")
    add("--site-layer", metavar="NAME", help="as --layer, for the file of --sites")
    add = groups[SEARCH].add_argument
    add(
        "--effort", type=float, default=1.0, metavar="X", help="search X times as long (default: 1)"
    )
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this time")
    _seed_and_quiet(groups)


def _evaluate(groups: Groups) -> None:
    _nodes(groups, None, "")
    groups[OUTPUT].add_argument("--json", action="store_true", help="print the results as JSON")


def _simulate(groups: Groups) -> None:
    _evaluate(groups)
    groups[FIRST].add_argument(
        "--plan",
        type=Path,
        metavar="DIR",
        help="also simulate a plan: the folder that optimize wrote, or its moves.csv",
    )
    _folder(groups)
    add = groups[SIMULATION].add_argument
    add(
        "--max-rounds",
        type=int,
        default=100_000,
        metavar="N",
        help="stop after this many rounds (default: 100000)",
    )
    add("--runs", type=int, default=30, metavar="N", help="number of runs (default: 30)")
    add("--seed", type=int, default=1, metavar="N", help=SEED_HELP)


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
    add("--values", required=True, nargs="+", type=as_value, metavar="VALUE", help="values to try")
    add(
        "--algorithm",
        default="ad-adensga",
        metavar="NAME",
        help="a built-in algorithm or your module:function, as in compare (default: ad-adensga)",
    )


def _study(groups: Groups, name: str) -> None:
    _nodes(groups, "*", " (default: three random starts)")
    _folder(groups, default=Path("results", name), help=f"{OUT_HELP} (default: results/{name})")
    add = groups[FIRST].add_argument
    add("--runs", type=int, default=5, metavar="N", help="runs on each start (default: 5)")
    _evolution(groups)
    add = groups[SEARCH].add_argument
    add("--jobs", type=int, metavar="N", help="parallel runs (default, or -1: one on each core)")
    add("--cluster", metavar="ADDRESS", help="the Dask scheduler to send the runs to")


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
        help=f"also write the plan as {', '.join(EXPORTS)}; html is an interactive page",
    )


def _evolution(groups: Groups) -> None:
    add = groups[SEARCH].add_argument
    add(
        "--objectives",
        metavar="LIST",
        help="any of coverage,energy,distance (default: coverage,energy)",
    )
    add(
        "--generations",
        type=int,
        default=200,
        metavar="N",
        help="generations in a run (default: 200)",
    )
    add("--population", type=int, metavar="N", help="population size (default: 20)")
    add("--evaluations", type=int, metavar="N", help="maximum number of evaluations in a run")
    _seed_and_quiet(groups)


def _seed_and_quiet(groups: Groups) -> None:
    groups[SEARCH].add_argument("--seed", type=int, default=1, metavar="N", help=SEED_HELP)
    groups[OUTPUT].add_argument("--quiet", action="store_true", help="show no progress bar")


def _network_and_files(groups: Groups, *, has_moves: bool) -> None:
    add = groups[FIRST].add_argument
    add(
        "--field",
        type=as_field,
        help="the area to cover: WxH or X0,Y0,X1,Y1 in metres; auto, to fit it to the nodes; or a "
        "GIS file, WKT file or table of corners (default: 100x100)",
    )
    add("--sensing-range", type=float, metavar="M", help="sensing range in metres (default: 12)")
    groups[FIRST if has_moves else NETWORK].add_argument(
        "--move-limit",
        type=as_value,
        metavar="M",
        help="the longest move along each axis, in metres (default: a tenth of the field's extent)",
    )
    add(
        "--sink",
        type=as_point,
        metavar="X,Y",
        help="the position of the sink (default: 75 m beyond the middle of the top edge)",
    )
    add(
        "--energy-model",
        metavar="NAME",
        help=f"{', '.join(ENERGY_MODELS)} or your module:function (default: leach); none "
        "ignores the batteries",
    )
    add = groups[NETWORK].add_argument
    add(
        "--comm-range",
        type=float,
        metavar="M",
        help="radio range in metres: the longest hop on a route to the sink",
    )
    add(
        "--rounds",
        type=int,
        metavar="N",
        help="rounds after which the rest energy is measured (default: 300)",
    )
    add(
        "--allow-outside",
        action="store_true",
        default=None,
        help="accept nodes outside the field; they do not move, but still sense and relay",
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
        help="set any key of a scenario file, such as initial_energy=2",
    )
    add = groups[FILES].add_argument
    add(
        "--columns",
        help="the node file's columns, such as x=2,y=3,id=name; id=none ignores a column",
    )
    add("--crs", help="the coordinate system: metres, EPSG:4326 for degrees, or any other")
    add("--layer", metavar="NAME", help="the GIS layer to read, if several layers have points")
    add("--encoding", help="the node file's text encoding, such as cp1251")


def _margins(groups: Groups) -> None:
    add = groups[MARGINS].add_argument
    for option, text in (
        ("--position-error", "each node that is not fixed may miss its position by up to M metres"),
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
    add("--k-coverage", type=int, metavar="K", help="a point is covered only if K nodes sense it")
    add(
        "--sensing-model",
        metavar="NAME",
        help=f"{', '.join(SENSING_MODELS)} or your module:function (default: disc)",
    )
    add = groups[WALLS].add_argument
    add(
        "--obstacles",
        type=Path,
        metavar="FILE",
        help="polygons to remove from the field, in any file format of --field; with --set "
        "wall_width=M, lines are walls too",
    )
    add(
        "--travel",
        choices=TRAVELS,
        help="how nodes move: in a straight line, or around obstacles on the shortest path inside "
        "the field (default: around with --obstacles, else straight)",
    )
    add(
        "--line-of-sight",
        action="store_true",
        default=None,
        help="a node senses only what it sees along a straight line inside the field",
    )
