"""A study's means, curves and tests."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from statistics import fmean, median_high

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.network.position_error import ERROR_COLUMNS
from deap_wsn.studies.inference import (
    ALPHA,
    DECIMALS,
    holm,
    mean_and_margin,
    pairs_needed,
    signed_rank_test,
)
from deap_wsn.studies.runs import ERROR_MEASURES, MEASURES
from deap_wsn.studies.study import Study, design_of, error_values, notes_of

# Paired differences count as one pair if their range is at most this share of the largest of them.
MIN_SPREAD = 1e-3


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The statistics of one algorithm's runs on one or more starts."""

    algorithm: str
    runs: int
    means: dict[str, float]  # of `MEASURES`, and of `ERROR_COLUMNS` if every run has them
    margins: dict[str, float]  # half-widths of the 95% confidence intervals; NaN for a single run
    # The median generation in which coverage first reached 0.95. A run that never reached it
    # counts as infinite, and an infinite median is None.
    gn95: int | None
    reached: int  # the number of runs that reached a coverage of 0.95
    unconnected: int  # the number of runs that ended with nodes disconnected from the sink
    generations: int  # the length of the longest run
    evaluations: float  # mean per run
    seconds: float  # mean per run

    @property
    def has_error(self) -> bool:
        """Whether every run has figures with a position error."""
        return ERROR_MEASURES[0] in self.means


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A paired test of one measure. Differences are the first algorithm minus the second."""

    first: str
    second: str
    measure: str
    pairs: int
    mean: float
    effect: float  # the rank-biserial correlation
    p: float
    p_holm: float  # the p-value after Holm's correction
    is_all_zero: bool  # whether the difference is zero in every pair

    @property
    def winner(self) -> str | None:
        """The better algorithm, or None if the difference is not significant."""
        if self.p_holm >= ALPHA:
            return None
        return self.first if (self.effect > 0) != (self.measure == "distance") else self.second


@dataclass(frozen=True)
class Family:
    """The tests that Holm's correction covers together: every measure for every two algorithms."""

    differences: list[Difference]

    @property
    def pairs(self) -> int:
        """The largest number of pairs in any of the tests."""
        return max(difference.pairs for difference in self.differences)

    @property
    def needed(self) -> int:
        """The minimum number of pairs with which any of the tests could be significant."""
        return pairs_needed(len(self.differences))


@dataclass(frozen=True)
class Scope:
    """The results on one start, or on all starts together if `start` is None."""

    start: str | None
    summaries: list[Summary]
    family: Family


@dataclass(frozen=True)
class Analysis:
    """The statistics of a report. A study of one start has one scope and no `across_starts`."""

    scopes: list[Scope]
    # Tests in which each start is one pair. Only these generalise to starts outside the study.
    across_starts: Family | None
    notes: Sequence[str]  # remarks about runs that another release stored

    @property
    def has_error(self) -> bool:
        """Whether any run has figures with a position error."""
        return any(one.has_error for scope in self.scopes for one in scope.summaries)


def analyse(study: Study) -> Analysis:
    """Summarise and test the runs on each start, and then on all starts together."""
    design = design_of(study)
    starts = list(design.starts)
    finals = {
        (algorithm, measure): study.values(algorithm, measure)
        for algorithm in design.algorithms
        for measure in MEASURES
    } | {
        (algorithm, measure): error_values(study, algorithm, measure)
        for algorithm in design.algorithms
        for measure in ERROR_MEASURES
    }

    def family(rows: slice, pairs_of: Callable[[Floats], Floats]) -> Family:
        """Test the starts in `rows`. An error measure is tested only if all the runs have it."""
        samples = {}
        for first, second in itertools.combinations(design.algorithms, 2):
            for measure in (*MEASURES, *ERROR_MEASURES):
                paired = (finals[first, measure] - finals[second, measure])[rows]
                if measure in MEASURES or not np.isnan(paired).any():
                    samples[first, second, measure] = pairs_of(paired)
        return _family(samples)

    def scope(start: str | None, rows: slice) -> Scope:
        summaries = [_summary(study, starts[rows], name) for name in design.algorithms]
        return Scope(start, summaries, family(rows, _independent_pairs))

    scopes = [scope(start, slice(i, i + 1)) for i, start in enumerate(starts)]
    if len(starts) == 1:
        return Analysis(scopes, None, notes_of(study))
    across = family(slice(None), lambda paired: paired.mean(axis=1))
    return Analysis([*scopes, scope(None, slice(None))], across, notes_of(study))


def curves(study: Study, starts: Sequence[str], algorithm: str, column: str) -> Floats:
    """Return a logbook column as an array indexed by start, run and generation.

    A run that ended early is padded with its last value.
    """
    runs = range(1, design_of(study).options.runs + 1)
    series = [study.logbooks[s, algorithm, run].select(column) for s in starts for run in runs]
    length = max(map(len, series))
    padded = [values + values[-1:] * (length - len(values)) for values in series]
    return np.array(padded, float).reshape(len(starts), len(runs), length)


def _summary(study: Study, starts: Sequence[str], algorithm: str) -> Summary:
    rows = [
        row for row in study.rows if row["algorithm"] == algorithm and row["placement"] in starts
    ]
    has_error = all(row.get(ERROR_MEASURES[0]) is not None for row in rows)
    columns = (*MEASURES, *ERROR_COLUMNS) if has_error else MEASURES
    finals = np.reshape(list(map(itemgetter(*columns), rows)), (len(starts), -1, len(columns)))
    means, margins = mean_and_margin(finals)
    gn95 = [math.inf if row["gn95"] is None else row["gn95"] for row in rows]
    median = median_high(gn95)
    logbooks = [study.logbooks[row["placement"], algorithm, row["run"]] for row in rows]
    return Summary(
        algorithm=algorithm,
        runs=len(rows),
        means=dict(zip(columns, means.tolist(), strict=True)),
        margins=dict(zip(columns, margins.tolist(), strict=True)),
        gn95=int(median) if math.isfinite(median) else None,
        reached=sum(map(math.isfinite, gn95)),
        unconnected=sum(bool(logbook[-1].get("cut_off")) for logbook in logbooks),
        generations=max(map(len, logbooks)) - 1,
        evaluations=fmean(row["evaluations"] for row in rows),
        seconds=fmean(row["seconds"] for row in rows),
    )


def _independent_pairs(differences: Floats) -> Floats:
    """Flatten differences by start and run. Nearly identical runs on a start count as one pair.

    Lloyd's method and virtual force give almost the same result for every seed. Counting each of
    their runs would overstate the evidence.
    """
    varies = np.ptp(differences, axis=1) > MIN_SPREAD * np.abs(differences).max(axis=1)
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
                is_all_zero=not sample.round(DECIMALS).any(),
            )
            for ((first, second, measure), sample), (p, effect), p_holm in zip(
                samples.items(), tests, adjusted, strict=True
            )
        ]
    )
