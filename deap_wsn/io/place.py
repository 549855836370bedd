"""`place`: from files or values to new nodes, in one call."""

from collections.abc import Callable
from typing import Any

from deap_wsn._files import PathLike
from deap_wsn.io.reading.point_files import site_source
from deap_wsn.io.reading.request_builder import make_request
from deap_wsn.io.reading.scenario_reader import note_files
from deap_wsn.io.scenario_file import PATH_KEYS, read_parameters
from deap_wsn.placement.adding.progress import Progress
from deap_wsn.placement.adding.solve import Placement, solve


def place(
    nodes: Any = None,
    *,
    count: int | None = None,
    min_coverage: float | None = None,
    sites: Any = None,
    site_columns: Any = None,
    site_layer: str | None = None,
    effort: float = 1.0,
    seed: int | None = None,
    time_limit: float | None = None,
    stop: Callable[[Progress], object] | None = None,
    file: PathLike | None = None,
    **parameters: Any,
) -> Placement:
    """Add `count` nodes for the most coverage, or the fewest that reach `min_coverage`.

    Args:
        nodes: Those that there are, if any, which stay where they are: a `Scenario`, a node file,
            what `read_nodes` made of one, or rows (x, y).
        sites: The only places for new nodes: rows (x, y), or a file, which `site_columns` and
            `site_layer` help to read.
        effort: Search so many times as long.
        time_limit: End after the step in which so many seconds have passed.
        stop: Called after each step. If it returns true, the best placement so far is the answer.
        file, parameters: As in `read_scenario`. `sensing_range` and `initial_energy` are those of
            the new nodes, and of any others that bring none.
    """
    parameters = ({} if file is None else read_parameters(file)) | parameters
    request = make_request(nodes, parameters, site_source(sites, site_columns, site_layer))
    note_files(request.site, nodes, sites, file, *map(parameters.get, PATH_KEYS))
    return solve(
        request,
        count=count,
        min_coverage=min_coverage,
        effort=effort,
        seed=seed,
        time_limit=time_limit,
        stop=stop,
    )
