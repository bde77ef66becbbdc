"""The statements of a model file: from its lines to what each one says."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import sympy

from episym.errors import EpisymError, Place
from episym.models.formulas import Scope, formula
from episym.models.statements import (
    Bounding,
    Changing,
    Defining,
    Flowing,
    Statement,
    assignment,
    check_state_count,
    initial_name,
)
from episym.models.tokens import Token, tokenize

# A line's shape has one character for each token: n for a name, 0 for a number, or the sign.
_LETTERS = {"name": "n", "number": "0", "->": "→", ":=": "≔", "<=": "≤", ">=": "≥", "end": ""}
_COUNT = r"0(?:/0)?"
_MEMBER = re.compile(rf"(?:({_COUNT})\*?)?(n)(?:\(t\))?")
_FORMS = "Write a flow (S -> I : rate), an equation (I' = ...), a default (beta = 0.3) or a domain."


@dataclass(frozen=True)
class Line:
    """A line whose form is known. Its formulas wait until the names of all lines are."""

    names: tuple[str, ...]
    role: str  # "state", "varying" (a definition with its t) or "constant"
    finish: Callable[[Scope], Statement]
    place: Place
    comment: str = ""


def read_line(place: Place) -> Line | None:
    """Return the line in `place.text`, or None if it says nothing."""
    tokens, comment = tokenize(place)
    shape = "".join(_letter(token) for token in tokens)
    if not shape:
        return None
    if "<->" in (token.kind for token in tokens):
        raise EpisymError("a flow has one direction", "Write one flow for each.", place)
    if "→" in shape:
        read = _flow
    elif re.search("[=≔]", shape):
        read = _equation
    elif re.search("[<>≤≥]", shape) or shape[:-1] and tokens[-2].text == "real":
        read = _domain
    else:
        raise EpisymError("this is not a statement", _FORMS, place.at(tokens[0].column))
    return Line(*read(tokens, shape, place), place, comment)


def scope_of(lines: Iterable[Line], known: Scope) -> Scope:
    """Return the names that the lines declare, together with those already known."""
    declared, varying = set(known.declared), set(known.varying)
    states: set[str] = set()
    for line in lines:
        declared.update(line.names)
        if line.role != "constant":
            varying.update(line.names)
        if line.role == "state":
            states.update(line.names)
            check_state_count(len(states), line.place)
    return Scope(declared, varying)


_Form = tuple[tuple[str, ...], str, Callable[[Scope], Statement]]


def _letter(token: Token) -> str:
    if (token.kind, token.text) == ("name", "t"):
        return "t"
    return _LETTERS.get(token.kind, token.kind if len(token.kind) == 1 else "?")


def _constant(tokens: list[Token], place: Place) -> sympy.Expr:
    end = Token("end", "", tokens[-1].column + len(tokens[-1].text) if tokens else 0)
    value, mentions = formula([*tokens, end], place, Scope())
    if mentions:
        name, column = next(iter(mentions.items()))
        hint = "A domain has one name and numbers for its ends, as in 0 <= alpha <= 1."
        if name.casefold() in ("inf", "infinity", "oo"):
            hint = "Leave out an infinite end: write b > 0, or r real."
        raise EpisymError(f"{name} stands where a number should", hint, place.at(column))
    return value


def _flow(tokens: list[Token], shape: str, place: Place) -> _Form:
    arrow = shape.index("→")
    colon = shape.find(":", arrow)
    if colon < 0:
        hint = "Write the rate after a colon, as in S -> I : beta*S*I/N."
        raise EpisymError("this flow has no rate", hint, place.at(tokens[-1].column))
    sources = _side(tokens[:arrow], shape[:arrow], place)
    targets = _side(tokens[arrow + 1 : colon], shape[arrow + 1 : colon], place)
    if not sources and not targets:
        hint = "Name a state on one side of the arrow at least."
        raise EpisymError("this flow changes no state", hint, place.at(tokens[arrow].column))

    def finish(scope: Scope) -> Statement:
        rate, mentions = formula(tokens[colon + 1 :], place, scope)
        sides = {token.text: token.column for token in tokens[:colon] if token.kind == "name"}
        return Flowing(sources, targets, rate, place=place, mentions=mentions | sides)

    return (*sources, *targets), "state", finish


def _side(tokens: list[Token], shape: str, place: Place) -> dict[str, sympy.Expr]:
    counts: dict[str, sympy.Expr] = {}
    if [token.text for token in tokens] in ([], ["0"], ["∅"]):
        return counts
    position = 0
    while match := _MEMBER.match(shape, position):
        count = _constant(tokens[slice(*match.span(1))], place) if match[1] else sympy.S.One
        name = tokens[match.start(2)].text
        if count <= 0:
            break
        counts[name] = counts.get(name, 0) + count
        position = match.end()
        if position == len(shape):
            return counts
        if shape[position] != "+":
            break
        position += 1
    raise EpisymError(
        "a side of a flow holds states alone",
        "Write one arrow a line, between sides such as S, I + M or 2*A. t is the time.",
        place.at(tokens[min(position, len(tokens) - 1)].column),
    )


def _equation(tokens: list[Token], shape: str, place: Place) -> _Form:
    sign = min(shape.index(letter) for letter in "=≔" if letter in shape)
    left, form, fixed = tokens[:sign], shape[:sign], shape[sign] == "≔"
    state = _changing_state(left, form)
    name = state or tokens[0].text
    if not state and re.fullmatch(rf"n\(-?{_COUNT}\)", form):
        name = initial_name(name, _constant(left[2:-1], place))
    elif not state and form not in ("n", "n(t)"):
        raise _bad_left_side(form, place.at(tokens[0].column))

    def finish(scope: Scope) -> Statement:
        value, mentions = formula(tokens[sign + 1 :], place, scope)
        if state:
            return Changing(name, value, "+" in form, place=place, mentions=mentions)
        if fixed or form == "n(t)":
            return Defining(name, value, place=place, mentions=mentions)
        return assignment(name, value, place, mentions)

    return (name,), "state" if state else "varying" if form == "n(t)" else "constant", finish


def _changing_state(left: list[Token], form: str) -> str | None:
    """Return the state in I', dI/dt, I(t+1) and their other spellings."""
    words = [token.text for token in left]
    if form in ("n'", "n'(t)", "n(t)'") or form == "n(t+0)" and words[4] == "1":
        return words[0]
    if form in ("n/n", "n(t)/n") and words[-1] == "dt" and re.match("d.", words[0]):
        return words[0][1:]
    if re.fullmatch(r"n(n|\(n\))/n|n(n\(t\)|\(n\(t\)\))/n", form) and words[0] + words[-1] == "ddt":
        return words[form.index("n", 1)]
    if re.fullmatch(r"n/n(n|\(n\)|n\(t\))", form) and words[0] + words[2] == "ddt":
        return words[form.index("n", 3)]
    return None


def _bad_left_side(form: str, place: Place) -> EpisymError:
    if form in ("t", "t'"):
        return EpisymError("t is the time, and cannot be given a value", "Rename it.", place)
    if "''" in form:
        hint = "Name the first derivative as a state: x' = v and v' = ..."
        return EpisymError("only first derivatives are supported", hint, place)
    hint = "It may be I', dI/dt, I(t+1), I(0), a name or name(t). The time is called t."
    return EpisymError("the left side is not understood", hint, place)


def _domain(tokens: list[Token], shape: str, place: Place) -> _Form:
    subject = re.search(rf"(?:^|(?<=[<>≤≥]))n(\(-?{_COUNT}\)|\(t\))?(?=[<>≤≥]|n?$)", shape)
    signs = re.sub("[^<>≤≥]", "", shape)
    hint = "Write a domain as b > 0, 0 <= alpha <= 1 or r real."
    if not subject or not re.fullmatch("[<≤]{0,2}|[>≥]{0,2}", signs):
        raise EpisymError("this domain is not understood", hint, place.at(tokens[0].column))
    first, last = subject.span()
    name = tokens[first].text
    if subject[1] and "t" not in subject[1]:
        name = initial_name(name, _constant(tokens[first + 2 : last - 1], place))
    if signs and last < len(shape) and shape[last] == "n":
        raise EpisymError("this domain is not understood", hint, place.at(tokens[last].column))
    ends: list[tuple[sympy.Expr | None, bool]] = [
        (None if signs else -sympy.oo, False),
        (None, False),
    ]
    if first:
        ends[0] = _constant(tokens[: first - 1], place), shape[first - 1] in "<>"
    if signs and last < len(shape):
        ends[1] = _constant(tokens[last + 1 : -1], place), shape[last] in "<>"
    (low, low_open), (high, high_open) = ends[::-1] if signs[:1] in (">", "≥") else ends
    statement = Bounding(name, low, high, low_open, high_open, place=place)
    return (name,), "constant", lambda _: statement
