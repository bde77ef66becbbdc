"""A document as one HTML file, with MathML and SVG, that needs no script and no network."""

import re
from html import escape
from importlib.resources import files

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
from episym.reports.drawing.scene import Scene
from episym.reports.drawing.svg import svg

PHONE_WIDTH = 18  # in em
_BEFORE_PUNCTUATION = re.compile("<math>(?:(?!</math>).)*</math>[.,:;]")


def as_html(document: Document) -> str:
    title = escape(printable(document.title))
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    body = "\n".join(map(_Writer(document.notation).block, document.blocks))
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<h1>{title}</h1>\n{body}\n</body>\n</html>\n"
    )


class _Writer:
    def __init__(self, notation: Notation) -> None:
        self._notation = notation

    def block(self, block: Block) -> str:
        match block:
            case Heading(spans):
                return f"<h2>{self._spans(spans)}</h2>"
            case Paragraph(spans, number):
                lead = f"<b>{number}.</b> " if number else ""
                return f"<p>{lead}{self._spans(spans)}</p>"
            case Formulas(equations):
                shown = (self._notation.mathml(equation, PHONE_WIDTH) for equation in equations)
                return "\n".join(f'<div class="formula">{formula}</div>' for formula in shown)
            case Blanks(prompts):
                asked = (self._spans((Math(prompt),)) if prompt else "" for prompt in prompts)
                return "\n".join(f'<div class="blank">{prompt}</div>' for prompt in asked)
            case Table(header, rows, alignment):
                lines = [self._row("th", header, alignment)]
                lines += [self._row("td", row, alignment) for row in rows]
                return '<div class="wide"><table>\n' + "\n".join(lines) + "\n</table></div>"
            case Diagram():
                scene = diagram_scene(block, self._notation)
                return (
                    self._picture(scene, "Flow diagram") if scene else self.block(block.as_table())
                )
            case Figure(name, _, caption):
                picture = self._picture(figure_scene(block, self._notation), name)
                return f"<figure>{picture}<figcaption>{self._spans(caption)}</figcaption></figure>"
            case NewPage():
                return "<hr>"

    def _spans(self, spans: Spans) -> str:
        parts = (
            self._math(s.value) if isinstance(s, Math) else escape(printable(s)) for s in spans
        )
        return _BEFORE_PUNCTUATION.sub(r'<span class="tied">\g<0></span>', "".join(parts))

    def _math(self, value: object) -> str:
        long = self._notation.width(value) > PHONE_WIDTH
        return self._notation.mathml(value, PHONE_WIDTH if long else None)

    def _row(self, tag: str, cells: tuple[Spans, ...], alignment: str) -> str:
        pairs = zip(cells, alignment, strict=True)
        return f"<tr>{''.join(f'<{tag} class={k}>{self._spans(c)}</{tag}>' for c, k in pairs)}</tr>"

    def _picture(self, scene: Scene, description: str) -> str:
        # A drawing shrinks with the page only while its labels can be read. Then it scrolls.
        least = f'style="--least: {0.85 * scene.width:.0f}px"'
        return f'<div class="wide" {least}>{svg(scene, self._notation, description)}</div>'
