"""Repeat the experiments of Zhang and Liu (2020), and test the paper's claims against them.

Each experiment runs on starts that take the roles of the paper's starts, and again with one run on
each of many other random starts. docs/paper.md gives the results. An interrupted script resumes
when it is started again.
"""

import argparse
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from deap_wsn import InputError, Scenario, compare, sweep, write_report
from deap_wsn.studies.inference import signed_rank_test

# Each sweep: the seeds of its starts, the algorithm, its generations, the parameter and its values.
SWEEPS = {
    "constant-ary": ([1, 2], "n-adensga", 100, "initial_ary", [2, 10, 18, 26, 34, 42, 50]),
    "initial-ary": ([3], "ad-adensga", 200, "initial_ary", [2, 30, 50, 70, 90]),
    "k-min": ([4], "ad-adensga", 200, "k_min", [0, 5, 10, 15, 20, 25, 30]),
}
# Each test: the claim, the experiment, the generation, the settings that should have the higher
# mean Score, and the settings that should have the lower one.
TESTS = [
    ("High N is faster early", "constant-ary", 10, "50", "2"),
    ("Low N ends better", "constant-ary", 100, "2", "50"),
    ("N(0) is best in 30-70", "initial-ary", 200, "30, 50, 70", "2"),
    ("N(0) is best in 30-70", "initial-ary", 200, "30, 50, 70", "90"),
    ("k_min is best above 10", "k-min", 200, "15, 20, 25, 30", "0, 5, 10"),
    ("Degressive beats binary", "comparison", 200, "d-adensga", "adensga"),
    ("Degressive beats binary", "comparison", 200, "ad-adensga", "adensga"),
    ("Adaptive beats fixed", "comparison", 200, "ad-adensga", "d-adensga"),
]
START_SETS = ("paper-starts", "other-starts")
ALPHA = 0.05 / (len(TESTS) * len(START_SETS))  # Bonferroni's correction


def experiment(name: str, start_set: str, args: argparse.Namespace) -> Any:
    """Do one experiment with at least `args.pairs` paired runs, and write its report."""
    out = args.out / start_set / name
    print(f"{out} ...", file=sys.stderr)
    options: dict[str, Any] = {"jobs": args.jobs, "cluster": args.cluster, "out": out}
    if start_set == "other-starts":
        options |= {"starts": random_starts(range(101, 101 + args.pairs)), "runs": 1}
    elif name in SWEEPS:
        seeds = SWEEPS[name][0]
        options |= {"starts": random_starts(seeds), "runs": math.ceil(args.pairs / len(seeds))}
    else:  # Each of the default starts, 5 to 7, has a table of its own in the paper.
        options |= {"runs": args.pairs}
    if name in SWEEPS:
        _, algorithm, generations, parameter, values = SWEEPS[name]
        study = sweep(parameter, values, algorithm=algorithm, generations=generations, **options)
    else:
        study = compare(**options)
    write_report(study, out)
    return study


def random_starts(seeds: Iterable[int]) -> dict[str, Scenario]:
    """Return a named random start for each seed, with the settings of Table 1."""
    return {f"start-{seed}": Scenario.random(50, seed=seed) for seed in seeds}


def scores(study: Any, name: str, generation: int, settings: str) -> Any:
    """Return each paired run's Score, averaged over the comma-separated `settings`."""
    prefix = f"{SWEEPS[name][3]}=" if name in SWEEPS else ""
    labels = [prefix + setting for setting in settings.split(", ")]
    return np.mean([study.values(x, "score", generation=generation).ravel() for x in labels], 0)


def significance(differences: Any) -> tuple[int, str]:
    """Test paired differences, and return the sign of the effect and a text with its figures.

    The sign is 1 or -1 if the differences are significantly above or below zero, and otherwise 0.
    """
    p, _ = signed_rank_test(differences)
    margin = stats.sem(differences) * stats.t.ppf(0.975, len(differences) - 1)
    sign = int(np.sign(differences.mean())) if p < ALPHA else 0
    return sign, f"{differences.mean():+.4f} ± {margin:.4f}, p = {p:.1g}{' *' * abs(sign)}"


def verdict(signs: list[int]) -> str:
    """Return the verdict on a claim, given the signs of its tests."""
    if min(signs) < 0:
        return "contradicted" if max(signs) <= 0 else "holds in part, and is contradicted in part"
    return "holds" if all(signs) else "holds in part" if any(signs) else "not shown"


def main(args: argparse.Namespace) -> None:
    """Do every experiment, and print the tests and the verdicts as Markdown."""
    names = (*SWEEPS, "comparison")
    studies = {
        (name, start_set): experiment(name, start_set, args)
        for start_set in START_SETS
        for name in names
    }
    signs: dict[str, list[int]] = {}
    print("| Claim | Lead in Score | On the paper's starts | On other starts |\n|---|---|---|---|")
    for claim, name, generation, ahead, behind in TESTS:
        cells = [claim, f"{ahead} over {behind}, at generation {generation}"]
        for study in (studies[name, start_set] for start_set in START_SETS):
            first, second = (scores(study, name, generation, side) for side in (ahead, behind))
            sign, figures = significance(first - second)
            signs.setdefault(claim, []).append(sign)
            cells.append(figures)
        print(f"| {' | '.join(cells)} |")
    print(f"\nA star marks p < {ALPHA:.4f}.\n")
    for claim, found in signs.items():
        print(f"- {claim}: {verdict(found)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, default=Path("results/paper"), help="(default: results/paper)")
    add("--pairs", type=int, default=30, help="paired runs of each experiment (default: 30)")
    add("--jobs", type=int, default=-1, help="runs at a time (default: one on each core)")
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler to send the runs to")
    arguments = parser.parse_args()
    if arguments.pairs < 2:
        parser.error("--pairs must be at least 2")
    try:
        main(arguments)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Interrupted. The finished runs are kept.\n")
