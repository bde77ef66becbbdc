"""A document as LaTeX for plain pdflatex: whole, or as a fragment to \\input."""

import re
import textwrap
from math import ceil

from episym.notation import Notation
from episym.notation.latex import escaped
from episym.reports.document import (
    Blanks,
    Block,
    Diagram,
    Document,
    Figure,
    Formulas,
    Heading,
    Math,
    NewPage,
    Paragraph,
    Spans,
    Table,
)
from episym.reports.drawing.chart import figure_scene
from episym.reports.drawing.diagram import diagram_scene
from episym.reports.drawing.tikz import tikz

PAGE_WIDTH, COLUMN_WIDTH = 40, 32  # in em: of our page, and of the standard article's
WIDEST_INLINE = 22

PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper, margin=2.4cm]{geometry}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\usepackage{amsmath, tikz}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex plus 0.3ex}
\setcounter{secnumdepth}{0}
\raggedbottom\clubpenalty=10000 \widowpenalty=10000"""

# The widths at which formulas were broken are estimates, and a fragment may land in any column.
MACROS = r"""% Shrinks what is wider than the line.
\providecommand{\episymfit}[1]{{\sbox0{#1}\ifdim\wd0>\linewidth
  \resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}}
\providecommand{\episymshow}[1]{\par\nopagebreak\smallskip
  {\centering\episymfit{#1}\par}\smallskip}
\providecommand{\episymmath}[1]{\par\nopagebreak\smallskip\noindent
  \episymfit{\quad\quad$\displaystyle#1$}\par\medskip}
\begingroup\sloppy\emergencystretch=\linewidth\setlength{\jot}{5pt}"""


def as_latex(document: Document, fragment: bool) -> str:
    writer = _Writer(document.notation, fragment)
    body = "\n\n".join([MACROS, *filter(None, map(writer.block, document.blocks)), r"\endgroup"])
    title = _prose(document.title)
    if fragment:
        return f"% Needs \\usepackage{{amsmath, tikz}}.\n{body}\n"
    top = rf"\begin{{center}}\LARGE {title}\end{{center}}"
    return f"{PREAMBLE}\n\\begin{{document}}\n{top}\n\n{body}\n\\end{{document}}\n"


class _Writer:
    def __init__(self, notation: Notation, fragment: bool) -> None:
        self._notation, self._fragment = notation, fragment
        self._width = (COLUMN_WIDTH if fragment else PAGE_WIDTH) - 2

    def block(self, block: Block) -> str:
        match block:
            case Heading(spans):
                level = "subsubsection" if self._fragment else "subsection"
                return rf"\{level}*{{\raggedright\boldmath {self._spans(spans)}}}"
            case Paragraph(spans, number):
                lead = rf"\noindent\textbf{{{number}.}}\enspace " if number else r"\noindent "
                text = _filled(lead + self._spans(spans))
                widths = (self._notation.width(s.value) for s in spans if isinstance(s, Math))
                # Justified, the few spaces between long formulas would gape.
                return rf"{{\raggedright {text}\par}}" if max(widths, default=0) > 12 else text
            case Formulas(equations):
                return self._formulas(equations)
            case Blanks(prompts):
                asked = (self._spans((Math(prompt),)) if prompt else "" for prompt in prompts)
                return "\n".join(
                    rf"\nobreak\vspace{{6ex}}\qquad{a}\dotfill\par\medskip" for a in asked
                )
            case Table():
                return self._table(block)
            case Diagram():
                scene = diagram_scene(block, self._notation)
                return _shown(tikz(scene, self._spans)) if scene else self._table(block.as_table())
            case Figure(_, _, caption):
                picture = _shown(tikz(figure_scene(block, self._notation), self._spans))
                below = _filled(rf"{{\centering\small {self._spans(caption)}\par}}")
                page = rf"\begin{{minipage}}{{\linewidth}}{picture}{below}\end{{minipage}}"
                return rf"\medskip\noindent{page}\medskip"
            case NewPage():
                return r"\clearpage"

    def _spans(self, spans: Spans) -> str:
        return "".join(self._math(s.value) if isinstance(s, Math) else _prose(s) for s in spans)

    def _math(self, value: object) -> str:
        if self._notation.width(value) <= WIDEST_INLINE:
            return f"${self._notation.latex(value, flat=True)}$"
        lines = self._notation.aligned([value], WIDEST_INLINE)
        bare = (re.sub(r"&(\\quad )*", "", line, count=1) for line in lines)
        return " ".join(rf"\episymfit{{${{}}{line}$}}" for line in bare)

    def _formulas(self, equations: tuple[object, ...]) -> str:
        lines = self._notation.aligned(equations, self._width)
        # A box cannot be split between pages, so a long list goes in several.
        size = 5 if any(r"\begin" in line for line in lines) else 10
        groups = (" \\\\\n".join(group) for group in _even_parts(lines, size))
        boxes = (
            f"\\episymmath{{\\begin{{aligned}}\n{group}\n\\end{{aligned}}}}" for group in groups
        )
        return "\n\\penalty0\n".join(boxes)

    def _table(self, table: Table) -> str:
        lengths = (sum(len(str(span)) for span in row[-1]) for row in table.rows)
        wraps = table.alignment.endswith("p") and max(lengths, default=0) > 45
        kinds = table.alignment.replace("p", r"p{0.55\linewidth}" if wraps else "l")
        header, *rows = (
            " & ".join(map(self._cell, row, table.alignment)) + r" \tabularnewline"
            for row in (table.header, *table.rows)
        )
        top = f"\\renewcommand{{\\arraystretch}}{{1.15}}\\begin{{tabular}}{{{kinds}}}\n\\hline"
        parts = map("\n".join, _even_parts(rows, 24))
        tables = (f"{top}\n{header} \\hline\n{part} \\hline\n\\end{{tabular}}" for part in parts)
        return "\n\\penalty0\n".join(map(_shown, tables))

    def _cell(self, spans: Spans, alignment: str) -> str:
        return r"\raggedright " * (alignment == "p") + self._spans(spans)


def _prose(text: str) -> str:
    """Escape text, and let a very long word, such as a DOI, break anywhere."""
    words = (
        r"\allowbreak{}".join(map(escaped, textwrap.wrap(word, 6)))
        if len(word) > 24
        else escaped(word)
        for word in text.split(" ")
    )
    return " ".join(words)


def _even_parts(lines: list[str], most: int) -> list[list[str]]:
    size = ceil(len(lines) / ceil(len(lines) / most)) if lines else 1
    return [lines[start : start + size] for start in range(0, len(lines), size)]


def _shown(content: str) -> str:
    return f"\\episymshow{{%\n{content}}}"


def _filled(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)
