"""A table as plain text, Markdown or LaTeX. Cells are escaped, so they never act as markup."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

Cells = Sequence[Sequence[str]]

PAGE_WIDTH = 75  # The approximate number of characters in a line of LaTeX's article class.
_LATEX = {
    **{mark: "\\" + mark for mark in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    # At the start of a row, these would be read as options of the line break before it.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "−": "$-$",
}
# An underscore between letters or digits means nothing in Markdown, so it is not escaped.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|$&~#]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class ReportTable:
    """Rows of text under a title. The first `labels` columns align left, and the others right."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1

    def plain(self) -> str:
        """Return the table in aligned columns, for a terminal."""
        lines = [self.header, *self.rows]
        widths = _widths(lines)
        formats = [
            f"{side}{width}" for side, width in zip(self._sides("<", ">"), widths, strict=True)
        ]
        return "\n".join(
            [self.title, *("  ".join(map(format, row, formats)).rstrip() for row in lines)]
        )

    def markdown(self) -> str:
        """Return the table as Markdown, without its title."""
        header, *rows = (map(markdown_text, row) for row in (self.header, *self.rows))
        lines = [header, self._sides(":--", "--:"), *rows]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def latex(self) -> str:
        """Return the table as a LaTeX float, which needs the packages booktabs and graphicx.

        It shrinks to fit the page, so a wide table is transposed if that makes it narrower.
        """
        cells: Cells = [self.header, *self.rows]
        turned = list(zip(*cells, strict=True))
        headings, sides = 1, "".join(self._sides("l", "r"))
        if _width(cells) > max(_width(turned), PAGE_WIDTH):
            cells, headings, sides = turned, self.labels, "l" + "r" * len(self.rows)
        lines = [" & ".join(map(latex_text, row)) + r" \\" for row in cells]
        return "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering",
                rf"\caption{{{latex_text(self.title)}}}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{{sides}}}",
                *(r"\toprule", *lines[:headings], r"\midrule", *lines[headings:], r"\bottomrule"),
                r"\end{tabular}}",
                r"\end{table}",
            ]
        )

    def _sides(self, left: str, right: str) -> list[str]:
        return [left] * self.labels + [right] * (len(self.header) - self.labels)


def markdown_text(text: str) -> str:
    """Escape text, so that Markdown shows it literally."""
    return _MARKDOWN.sub(r"\\\g<0>", text)


def latex_text(text: str) -> str:
    """Escape text, so that LaTeX typesets it literally."""
    escaped = "".join(_LATEX.get(character, character) for character in text)
    return re.sub("-(?=-)", "-{}", escaped)  # Two hyphens would become a dash.


def _widths(cells: Cells) -> list[int]:
    return [max(map(len, column)) for column in zip(*cells, strict=True)]


def _width(cells: Cells) -> int:
    return sum(width + 2 for width in _widths(cells))
