"""A layout as the content of an SVG text element: terminal text, with its scripts in place."""

from html import escape

from episym.notation.layout import Box, Name, Operator
from episym.notation.terminal import Terminal

# Control characters, which no name can hold, mark the tags until the text has been escaped.
_TAGS = {
    1: '<tspan font-style="italic">',
    2: '<tspan font-size="72%" dy="0.3em">',
    3: '<tspan font-size="72%" dy="-0.5em">',
    4: "</tspan>",
    5: '</tspan><tspan dy="-0.216em">&#8203;</tspan>',
    6: '</tspan><tspan dy="0.36em">&#8203;</tspan>',
}


def svg_text(box: Box) -> str:
    return escape(_Marked(ascii=False).line(box)).translate(_TAGS)


class _Marked(Terminal):
    def _line(self, box: Box) -> str:
        match box:
            case Name(_, base, subscripts, suffix, tilde):
                base += "\N{COMBINING TILDE}" * tilde
                lowered = f"\2{','.join(subscripts)}\5" if subscripts else ""
                return f"\1{base}\4{lowered}{suffix}"
            case Operator("·"):
                return "\N{THIN SPACE}"
        return super()._line(box).replace("-", "−")

    def _script(self, sign: str, box: Box, small: dict[int, int]) -> str:
        return f"\3{self.line(box)}\6" if sign == "^" else f"\2{self.line(box)}\5"
