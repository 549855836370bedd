"""The colours, labels and helpers of all figures. None uses pyplot, so none needs a display."""

import functools
import io
import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ParamSpec

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PINK, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#808080"
YELLOW = "#F0E442"
TYPE_COLOURS = (BLUE, RED, "#5B3794", ORANGE, GREEN, BLACK)  # of the most common types of new node
SURROUNDINGS, OBSTACLE, SHADOW = "#E8E8E8", "#6B6B6B", "#B9B9C4"
COVERED, TARGET_LINE, MISSED_LINE = "#D6ECF9", "#3B7F6E", "#C2378A"

_ALGORITHM_COLOURS = {
    "adensga": ORANGE,
    "d-adensga": GREEN,
    "ad-adensga": BLUE,
    "hybrid": RED,
    "n-adensga": SKY,
    "nsga2": PINK,
    "lloyd": BLACK,
    "virtual-force": GREY,
}

AXIS_LABELS = {
    "gen": "Generation",
    "ary": "Ary number N",
    "coverage": "Coverage (share)",
    "rest_energy": "Rest energy (J)",
    "score": "Score (J)",
    "max_score": "Max Score (J)",
    "distance": "Distance moved, D (m)",
    "hypervolume": "Hypervolume (J)",
    "coverage_with_error": "Coverage with error (share)",
    "score_with_error": "Score with error (J)",
    "cut_off": "Disconnected nodes",
}
# These measures are not drawn under the energy model "none", where they add nothing to coverage.
ENERGY_MEASURES = ("rest_energy", "score", "max_score", "hypervolume")
MAX_LABEL_LENGTH = 8  # characters
LEGEND_COLUMN = 1.55  # The minimum width of a legend's column, in inches.
LEGEND_MARK, LEGEND_LETTER = 0.7, 0.075  # The widths of an entry's marker and letters, in inches.
DASHES = ("-", "--", ":", "-.")  # For when the colours run out.

# This overrides the user's matplotlibrc: LaTeX may be missing, and would read ids as commands.
_TEXT_AS_TEXT: Any = {"text.usetex": False, "text.parse_math": True}
Arguments = ParamSpec("Arguments")


class NotebookFigure(Figure):
    """A figure that a notebook displays even if pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        return render(self)


def drawing(function: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Decorate a function that makes a figure, so that its text renders on any machine."""

    @functools.wraps(function)
    def draw(*arguments: Arguments.args, **options: Arguments.kwargs) -> Figure:
        with rc_context(_TEXT_AS_TEXT):
            figure = function(*arguments, **options)
            _add_fallback_fonts(figure.findobj(Text))
        return figure

    return draw


def _colours(names: Iterable[str]) -> dict[str, str]:
    """Return a colour for each name. A built-in algorithm always gets the same colour."""
    names = list(names)
    spare = [colour for name, colour in _ALGORITHM_COLOURS.items() if name not in names]
    others = itertools.cycle(spare or _ALGORITHM_COLOURS.values())
    return {name: _ALGORITHM_COLOURS.get(name) or next(others) for name in names}


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return a line style for each name. Names that share a colour get different dashes."""
    styles: dict[str, dict[str, Any]] = {}
    for name, colour in _colours(names).items():
        earlier = sum(style["color"] == colour for style in styles.values())
        dashes = DASHES[earlier % len(DASHES)]
        styles[name] = {"color": colour, "linestyle": dashes, "linewidth": 1.5}
    return styles


def literal(text: str) -> str:
    """Escape a user's text, so that matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def label_points(ax: Any, names: Sequence[str], xy: Any, offset: Any, **style: Any) -> None:
    """Write the names beside their points. If any name is too long, write none."""
    if max(map(len, names)) <= MAX_LABEL_LENGTH:
        style |= {"textcoords": "offset points", "size": 6, "in_layout": False}
        for name, point in zip(names, xy, strict=True):
            ax.annotate(literal(name), point, offset, **style)


def new_figure(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Any]]:
    """Return a figure of `size` inches, and its axes row by row."""
    figure = NotebookFigure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.ticklabel_format(useOffset=False)
    return figure, axes


def label_generation_axes(ax: Any, label: str) -> None:
    """Label the axes of a curve over the generations."""
    ax.set(xlabel=AXIS_LABELS["gen"], ylabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def add_legend(figure: Figure, entries: Mapping[str, Any], columns: int) -> None:
    """Add one legend under the figure. Its labels may contain a user's text."""
    if entries:
        # The space keeps matplotlib from hiding a name that starts with an underscore.
        labels = [f" {literal(name)}" for name in entries]
        figure.legend(
            entries.values(), labels, loc="outside lower center", ncols=columns, frameon=False
        )


def shared_legend(figure: Any, axes: Any) -> None:
    """Add one legend for all `axes` under the figure, in as few rows as fit its width."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    widths = [max(LEGEND_MARK + LEGEND_LETTER * len(label), LEGEND_COLUMN) for label in entries]
    rows = 1
    while rows < len(widths) and _legend_width(widths, rows) > figure.get_figwidth():
        rows += 1
    add_legend(figure, entries, math.ceil(len(entries) / rows))


def _legend_width(widths: list[float], rows: int) -> float:
    """Estimate a legend's width in inches. Matplotlib fills its columns evenly, in order."""
    return sum(map(max, np.array_split(widths, math.ceil(len(widths) / rows))))


def render(figure: Figure, kind: str = "png") -> bytes:
    """Return the figure as the bytes of a "png" or "pdf" file."""
    buffer = io.BytesIO()
    with rc_context(_TEXT_AS_TEXT), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # No installed font has it.
        metadata = {"CreationDate": None} if kind == "pdf" else None
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue()


def _add_fallback_fonts(texts: list[Text]) -> None:
    """Add fonts for the characters that the default font lacks, such as Chinese ones."""
    letters = {ord(letter) for text in texts for letter in text.get_text() if letter.isprintable()}
    missing = letters - _letters_of(font_manager.findfont(font_manager.FontProperties()))
    families = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Skip matplotlib's "Last Resort" font, which draws every character as a box.
        is_plain = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if missing and is_plain and (found := missing & _letters_of(font.fname)):
            families.append(font.name)
            missing -= found
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])


def _letters_of(path: str) -> set[int]:
    try:
        return set(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # Matplotlib may still list a font that was removed.
        return set()
