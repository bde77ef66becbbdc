"""A document as Markdown: GitHub's, or that of a notebook."""

import re
import textwrap
from base64 import b64encode
from collections.abc import Callable, Iterator

from episym.errors import printable
from episym.notation import Notation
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
from episym.reports.drawing.svg import svg

WIDTH = 42  # in em
MOST_ARROWS = 100
# GitHub counts each formula and each opening brace, and past these sums it shows only an error.
MOST_IN_PAGE, MOST_IN_FORMULA = 2000, 1000
AS_TEXT = "*GitHub typesets only so much mathematics in a page, so from here on it is plain text.*"
_ESCAPES = {sign: "\\" + sign for sign in "`*_[]#|~"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# Neither GitHub nor MathJax looks for the start of a formula in an element of its own.
_ESCAPES |= {sign: f"<span>&#{ord(sign)};</span>" for sign in "$\\"}
# Takes a picture's name and its SVG, and returns the address at which it is to be found.
Store = Callable[[str, str], str]


def embedded(name: str, picture: str) -> str:
    return f"data:image/svg+xml;base64,{b64encode(picture.encode()).decode()}"


def as_markdown(document: Document, store: Store = embedded, github: bool = True) -> str:
    return "\n\n".join(sections(document, store, github)) + "\n"


def sections(document: Document, store: Store, github: bool) -> list[str]:
    """Return the title with what follows it, then each heading with what follows that."""
    writer = _Writer(document.notation, store, github)
    found = [[f"# {_prose(document.title)}"]]
    for block in document.blocks:
        if isinstance(block, Heading):
            found.append([])
        was_full, text = writer.full, writer.block(block)
        found[-1] += [AS_TEXT] * (writer.full and not was_full) + [text]
    return ["\n\n".join(filter(None, section)) for section in found]


class _Writer:
    def __init__(self, notation: Notation, store: Store, github: bool) -> None:
        self._notation, self._store, self._github = notation, store, github
        self._spent, self.full = 0, False

    def block(self, block: Block) -> str:
        match block:
            case Heading(spans):
                return f"## {self._spans(spans)}"
            case Paragraph(spans, number):
                text = re.sub(r"^(\d*)([-+=.)])", r"\1\\\2", self._spans(spans).strip())
                return f"**{number}.** {text}" if number else text
            case Formulas(equations):
                lines = self._notation.aligned(equations, WIDTH, browser=True)
                body = "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
                if not self._github:
                    return f"$$\n{body}\n$$"
                if latex := self._for_github(body):
                    return f"```math\n{latex}\n```"
                text = "\n".join(self._notation.text(equation, 2 * WIDTH) for equation in equations)
                return textwrap.indent(text, "    ")
            case Blanks(prompts):
                asked = (self._spans((Math(prompt),)) if prompt else "" for prompt in prompts)
                return "\n\n".join(f"{prompt} {'…' * 24}".strip() for prompt in asked)
            case Table(header, rows, alignment):
                rule = tuple("--:" if kind == "r" else ":--" for kind in alignment)
                cells = [[self._spans(cell) for cell in row] for row in (header, *rows)]
                return "\n".join(f"| {' | '.join(row)} |" for row in (cells[0], rule, *cells[1:]))
            case Diagram(_, arrows) if self._github and len(arrows) <= MOST_ARROWS:
                return "\n".join(["```mermaid", *self._mermaid(block), "```"])
            case Diagram():
                if not (scene := diagram_scene(block, self._notation)):
                    return self.block(block.as_table())
                picture = svg(scene, self._notation, "Flow diagram")
                return f"![Flow diagram]({self._store('flows', picture)})"
            case Figure(name, _, caption):
                picture = svg(figure_scene(block, self._notation), self._notation, name)
                return f"![{name}]({self._store(name, picture)})\n\n{self._spans(caption)}"
            case NewPage():
                return "---"

    def _spans(self, spans: Spans) -> str:
        return "".join(self._math(s.value) if isinstance(s, Math) else _prose(s) for s in spans)

    def _math(self, value: object) -> str:
        latex = self._notation.latex(value, browser=True, flat=True).strip()
        if re.fullmatch(r"[0-9.]+", latex):
            return latex
        latex = latex.replace("|", r"\vert ")  # which would end a table's cell
        if not self._github:
            return f"${_without_tags(latex).rstrip()}$"
        # Between plain dollar signs, GitHub would read \, and _ as Markdown.
        latex = self._for_github(latex)
        return f"$`{latex}`$" if latex else _prose(self._notation.text(value))

    def _for_github(self, latex: str) -> str:
        """Return a formula with as few braces as it needs, or nothing once the page is full."""
        latex = re.sub(r"([_^])\{([A-Za-z0-9])\}", r"\1\2", _without_tags(latex)).rstrip()
        cost = 1 + latex.count("{")
        self._spent += cost
        self.full |= self._spent > MOST_IN_PAGE or cost > MOST_IN_FORMULA
        return "" if self.full else latex

    def _mermaid(self, diagram: Diagram) -> Iterator[str]:
        def quoted(value: object) -> str:
            text = self._notation.text(value)
            return '"' + re.sub(r"""["#$&*<>`|\\]""", lambda m: f"#{ord(m[0])};", text) + '"'

        nodes = {state: f"s{index}" for index, state in enumerate(diagram.states)}
        yield "flowchart LR"
        yield from (f"    {node}[{quoted(state)}]" for state, node in nodes.items())
        for index, arrow in enumerate(diagram.arrows):
            sources, targets = ([nodes[x] for x in side] for side in (arrow.sources, arrow.targets))
            if not sources or not targets:
                (sources if targets else targets).append(f'o{index}((" "))')
            yield f"    {' & '.join(sources)} -->|{quoted(arrow.rate)}| {' & '.join(targets)}"


def _without_tags(latex: str) -> str:
    return latex.replace("<", r"\lt").replace(">", r"\gt")


def _prose(text: str) -> str:
    return "".join(_ESCAPES.get(letter, letter) for letter in printable(text))
