"""`place`: reading the inputs and placing new nodes, in one call."""

from collections.abc import Callable
from typing import Any

from deap_wsn._files import PathLike
from deap_wsn.io.reading.point_files import site_source
from deap_wsn.io.reading.request_builder import make_request
from deap_wsn.io.reading.scenario_reader import note_files
from deap_wsn.io.scenario_file import PATH_KEYS, read_parameters
from deap_wsn.placement.adding.solve import Placement, solve
from deap_wsn.placement.siting.progress import Progress


def place(
    nodes: Any = None,
    *,
    count: int | None = None,
    min_coverage: float | None = None,
    budget: float | None = None,
    sites: Any = None,
    site_columns: Any = None,
    site_layer: str | None = None,
    types: Any = None,
    effort: float = 1.0,
    seed: int | None = None,
    time_limit: float | None = None,
    stop: Callable[[Progress], object] | None = None,
    file: PathLike | None = None,
    **parameters: Any,
) -> Placement:
    """Add nodes: the most coverage for a `count` or a `budget`, or `min_coverage` at least cost.

    Give exactly one of those three. A node costs its site's cost plus its type's, or 1 if neither
    has any. So without costs, `min_coverage` finds the fewest nodes.

    This function takes no `columns` or `encoding` for the node file. If the file needs them, call
    `read_nodes` first and pass its result as `nodes`.

    Args:
        nodes: The existing nodes, which stay where they are: a `Scenario`, a node file, the result
            of `read_nodes`, or rows (x, y). By default there are none.
        count: The number of new nodes.
        min_coverage: The coverage to reach, above 0 and at most 1.
        budget: The most that the new nodes may cost together.
        sites: The candidate sites, which are then the only positions for new nodes: rows (x, y),
            a file or a table. A table is a data frame, a dict of columns, or a list with a dict for
            each row. A file or a table may have the columns `cost`, `radius` and `required`. By
            default a new node may stand anywhere in the field.
        site_columns: The roles of the columns of `sites`, like `columns` in `read_nodes`.
        site_layer: The layer that holds the candidate sites, if their GIS file has several.
        types: The types of node that can be bought, as a file or a table with a row for each. Its
            columns are `name`, `cost`, and any optional column of a node file, such as `radius`.
            By default all new nodes are alike.
        effort: A factor on the length of the search; 2 searches about twice as long.
        seed: The same seed gives the same placement, unless the search is ended early. By default
            a seed is drawn from Python's `random`.
        time_limit: The seconds after which the search ends, once its current step is complete. By
            default there is no limit.
        stop: A function that is called after each step with an object that has the attributes
            `stage`, `done`, `added` and `coverage`. If it returns true, the search ends with the
            best placement so far.
        file: A TOML scenario file.
        **parameters: Any parameters of `Scenario`, which override those in `file`. `field`,
            `obstacles`, `targets` and `zones` may be files, unless `nodes` is a `Scenario`.
            `sensing_range` and `initial_energy` apply to all nodes that have no such value from
            their file, type or site. `read_scenario` explains the further keys on how to read
            files: `crs`, `projection`, `layer`, `target_columns`, `target_layer`,
            `obstacle_layer`, `weight` and `default_weight`.

    Returns:
        A `Placement`. Its `scenario` holds all nodes, with the new ones last, and its `plan` holds
        their figures. Check `feasible`, since a goal that cannot be met raises no error.

    Raises:
        InputError: A file or a value cannot be used.

    Example:
        Choose the fewest candidate sites that cover three targets:

        >>> from deap_wsn import place
        >>> result = place(
        ...     targets=[(10, 10), (30, 10), (80, 40)],
        ...     sites=[(10, 15), (20, 10), (30, 15), (75, 40)],
        ...     min_coverage=1,
        ...     energy_model="none",
        ...     seed=1,
        ... )
        >>> result.added, sorted(result.sites), result.proven
        (2, ['2', '4'], True)

        Find the cheapest network if the sites and the types of node have costs:

        >>> result = place(
        ...     targets=[(10, 10), (30, 10), (80, 40)],
        ...     sites={"x": [10, 20, 30, 75], "y": [15, 10, 15, 40], "cost": [5, 50, 5, 5]},
        ...     types=[
        ...         {"name": "short", "radius": 6, "cost": 10},
        ...         {"name": "long", "radius": 12, "cost": 30},
        ...     ],
        ...     min_coverage=1,
        ...     energy_model="none",
        ...     seed=1,
        ... )
        >>> result.cost, sorted(result.sites), result.types
        (45.0, ['1', '3', '4'], ('short', 'short', 'short'))
    """
    parameters = ({} if file is None else read_parameters(file)) | parameters
    source = site_source(sites, site_columns, site_layer)
    request = make_request(nodes, parameters, source, types, has_budget=budget is not None)
    note_files(request.site, nodes, sites, types, file, *map(parameters.get, PATH_KEYS))
    return solve(
        request,
        count=count,
        budget=budget,
        min_coverage=min_coverage,
        effort=effort,
        seed=seed,
        time_limit=time_limit,
        stop=stop,
    )
