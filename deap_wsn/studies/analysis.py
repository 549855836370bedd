"""A study's means, curves and tests."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from statistics import fmean, median_high

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.studies.inference import (
    ALPHA,
    DECIMALS,
    holm,
    mean_and_margin,
    pairs_needed,
    signed_rank_test,
)
from deap_wsn.studies.runs import MEASURES
from deap_wsn.studies.study import Study, design_of, notes_of

LEAST_SPREAD = 1e-3  # As a share of their size. Differences that spread less are repeats.


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One algorithm's runs on some starts."""

    algorithm: str
    runs: int
    means: dict[str, float]
    margins: dict[str, float]  # half of the 95% interval; NaN for a single run
    gn95: int | None  # the median, in which a run that never got there counts as the latest
    reached: int  # how many runs got there
    unconnected: int  # how many ended with nodes cut off from the sink
    generations: int  # of the longest run
    evaluations: float  # this and the next: the mean per run
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A paired test of one measure, for the first algorithm less the second."""

    first: str
    second: str
    measure: str
    pairs: int
    mean: float
    effect: float
    p: float
    p_holm: float
    is_nil: bool  # the same in every pair

    @property
    def winner(self) -> str | None:
        """The better algorithm, if the test tells them apart."""
        if self.p_holm >= ALPHA:
            return None
        return self.first if (self.effect > 0) != (self.measure == "distance") else self.second


@dataclass(frozen=True)
class Family:
    """The tests that are corrected together: each measure for each two algorithms."""

    differences: list[Difference]

    @property
    def pairs(self) -> int:
        """The most pairs that any of the tests has."""
        return max(difference.pairs for difference in self.differences)

    @property
    def needed(self) -> int:
        """The fewest pairs with which one could be significant."""
        return pairs_needed(len(self.differences))


@dataclass(frozen=True)
class Scope:
    """The results on one start, or on all together, where `start` is None."""

    start: str | None
    summaries: list[Summary]
    family: Family


@dataclass(frozen=True)
class Analysis:
    """All that a report says. A study of one start has one scope, and nothing across starts."""

    scopes: list[Scope]
    across_starts: Family | None  # each start as one pair: the only evidence about other starts
    notes: Sequence[str]  # on runs that another release stored


def analyse(study: Study) -> Analysis:
    """Summarise and test each start, and then all of them."""
    design = design_of(study)
    starts = list(design.starts)
    finals = {
        (algorithm, measure): study.values(algorithm, measure)
        for algorithm in design.algorithms
        for measure in MEASURES
    }

    def family(pairs_of: Callable[[Floats], Floats]) -> Family:
        return _family(
            {
                (first, second, measure): pairs_of(finals[first, measure] - finals[second, measure])
                for first, second in itertools.combinations(design.algorithms, 2)
                for measure in MEASURES
            }
        )

    def scope(start: str | None, rows: slice) -> Scope:
        summaries = [_summary(study, starts[rows], name) for name in design.algorithms]
        return Scope(start, summaries, family(lambda paired: _independent(paired[rows])))

    scopes = [scope(start, slice(i, i + 1)) for i, start in enumerate(starts)]
    if len(starts) == 1:
        return Analysis(scopes, None, notes_of(study))
    across = family(lambda paired: paired.mean(axis=1))
    return Analysis([*scopes, scope(None, slice(None))], across, notes_of(study))


def curves(study: Study, starts: Sequence[str], algorithm: str, column: str) -> Floats:
    """A logbook column by start, run and generation. A run that ended early keeps its last."""
    runs = range(1, design_of(study).options.runs + 1)
    series = [study.logbooks[s, algorithm, run].select(column) for s in starts for run in runs]
    length = max(map(len, series))
    padded = [values + values[-1:] * (length - len(values)) for values in series]
    return np.array(padded, float).reshape(len(starts), len(runs), length)


def _summary(study: Study, starts: Sequence[str], algorithm: str) -> Summary:
    rows = [
        row for row in study.rows if row["algorithm"] == algorithm and row["placement"] in starts
    ]
    finals = np.reshape(list(map(itemgetter(*MEASURES), rows)), (len(starts), -1, len(MEASURES)))
    means, margins = mean_and_margin(finals)
    gn95 = [math.inf if row["gn95"] is None else row["gn95"] for row in rows]
    median = median_high(gn95)
    logbooks = [study.logbooks[row["placement"], algorithm, row["run"]] for row in rows]
    return Summary(
        algorithm=algorithm,
        runs=len(rows),
        means=dict(zip(MEASURES, means.tolist(), strict=True)),
        margins=dict(zip(MEASURES, margins.tolist(), strict=True)),
        gn95=int(median) if math.isfinite(median) else None,
        reached=sum(map(math.isfinite, gn95)),
        unconnected=sum(bool(logbook[-1].get("cut_off")) for logbook in logbooks),
        generations=max(map(len, logbooks)) - 1,
        evaluations=fmean(row["evaluations"] for row in rows),
        seconds=fmean(row["seconds"] for row in rows),
    )


def _independent(differences: Floats) -> Floats:
    """The pairs of some starts. Repeats that the seed hardly changes are one pair.

    Lloyd's method and virtual force repeat themselves, which would pass for consistent evidence.
    """
    varies = np.ptp(differences, axis=1) > LEAST_SPREAD * np.abs(differences).max(axis=1)
    return np.concatenate(
        [runs if many else runs[:1] for runs, many in zip(differences, varies, strict=True)]
    )


def _family(samples: dict[tuple[str, str, str], Floats]) -> Family:
    tests = [signed_rank_test(sample) for sample in samples.values()]
    adjusted = holm([p for p, _ in tests])
    return Family(
        [
            Difference(
                first=first,
                second=second,
                measure=measure,
                pairs=len(sample),
                mean=float(sample.mean()),
                effect=effect,
                p=p,
                p_holm=p_holm,
                is_nil=not sample.round(DECIMALS).any(),
            )
            for ((first, second, measure), sample), (p, effect), p_holm in zip(
                samples.items(), tests, adjusted, strict=True
            )
        ]
    )
