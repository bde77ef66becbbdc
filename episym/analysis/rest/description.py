"""The steps that lead to one equilibrium, and its summary."""

import sympy

from episym.analysis.algebra.abscissa import Abscissa
from episym.analysis.algebra.forms import size
from episym.analysis.defaults import holds_at_defaults, with_number
from episym.analysis.rest.search import Rest, Search
from episym.analysis.result import fresh, labelled, lateness
from episym.models.model import Model
from episym.solving.roots import Root
from episym.steps import Equation, Step

PLAIN = 4  # names and numbers in a coefficient that needs no name
BRIEF = 20  # names and numbers in a condition that stands in its sentence
READABLE = 120  # and in a formula that a step still shows
SHAPES = ("", " is a line, along {1}", " is a plane, along {1}", " is a family, along {1}")


def describe(
    search: Search, rest: Rest, number: int, again: bool, numbers: bool
) -> tuple[tuple[Step, ...], tuple[Step, ...]]:
    """Return steps and summary. `again` marks a further root of the polynomial before."""
    model, section = search.model, f"Equilibrium {number}"
    exists = holds_at_defaults(model, rest.exists) if numbers else None
    stable = (
        holds_at_defaults(model, rest.exists_and_is_stable)
        if exists and rest.stable is not None
        else None
    )
    zeros = [search.stars[x] for x, value in rest.values.items() if value == 0]
    lines = _values(search, rest, again, bool(exists))
    opening = section + SHAPES[min(len(rest.free), 3)] + (", with {0} at 0" * bool(zeros))
    if again:
        opening = section + " has the same formulas, with another root"
    terms = (zeros, list(rest.free))
    verdicts = _verdicts(section, model, rest, exists, stable)
    at_zero = tuple(Equation(x, sympy.S.Zero) for x in zeros if not again)
    result = "The same formulas hold with another root." if again else "So the equilibrium is:"
    if rest.free and not again:
        result = "That leaves {1} free, and the equilibria are:"
    steps = [] if again else _elimination(section, search, rest)
    steps.append(Step(section, result, terms, (*at_zero, *lines)))
    if rest.jacobian and not again and size(sympy.Tuple(*rest.jacobian)) < 3 * READABLE:
        steps += _jacobian(section, search, rest)
    summary = Step(section, opening + (":" if lines else "."), terms, lines)
    return (*steps, *verdicts), labelled([summary, *verdicts])


def is_idle(model: Model, rest: Rest) -> bool:
    """Tell a further root of a high degree that the defaults do not show to be an equilibrium."""
    is_further = rest.root is not None and len(rest.root[1]) > 4 and rest.index > 0
    return is_further and not holds_at_defaults(model, rest.exists)


def _jacobian(section: str, search: Search, rest: Rest) -> list[Step]:
    J = fresh(search.model, "J")
    sentence = "Take the Jacobian there, for {0}"
    sentence += " (the totals give {1})." if search.fixed else "."
    rule = "lie within 1 of -1" if search.model.discrete else "have negative real parts"
    rule = f"The equilibrium is stable if all eigenvalues of {{0}} {rule}"
    rule += ", but for a 0 along each free direction" * bool(rest.free)
    rule += ", which the Routh-Hurwitz conditions decide." if len(search.moving) > 1 else "."
    terms = (search.moving, list(search.fixed))
    return [
        Step(section, sentence, terms, (Equation(J, rest.jacobian),), detail=True),
        Step(section, rule, (J,), detail=True),
    ]


def _values(search: Search, rest: Rest, again: bool, numbers: bool) -> tuple[Equation, ...]:
    model = search.model

    def equation(left: sympy.Symbol, shown: sympy.Expr, whole: sympy.Expr) -> Equation:
        return with_number(model, left, shown, whole if numbers else sympy.nan)

    named = {search.stars[x]: value for x, value in rest.values.items()}
    lines = [equation(x, v, rest.unfold(v)) for x, v in named.items() if v not in (x, 0)]
    if not rest.root:
        return tuple(lines)
    x, polynomial, root = rest.root
    if again:
        both = [equation(x, x, root), *lines]
        numbered = [
            Equation(e.left, e.right.right, "≈") for e in both if isinstance(e.right, Equation)
        ]
        if len(polynomial) > 3:
            return tuple(numbered)
    names = [fresh(model, f"a_{k}") for k in reversed(range(len(polynomial)))]
    if len(names) == 3:
        a, b, c = names
        shown = ((-1) ** rest.index * sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a)
    else:
        pairs = zip(names, polynomial, strict=True)
        names = [value if size(value) <= PLAIN else name for name, value in pairs]
        shown = Root(rest.index + 1, *names, evaluate=False)
    if again:
        return (equation(x, shown, root), *(e for e in numbered if e.left != x))
    defined = (Equation(a, value) for a, value in zip(names, polynomial, strict=True) if a != value)
    return (equation(x, shown, root), *lines, *defined)


def _elimination(section: str, search: Search, rest: Rest) -> list[Step]:
    case, steps = rest.case, []
    if case.chosen:
        chosen = tuple(Equation(factor, sympy.S.Zero) for factor in case.chosen)
        sentence = "The equations factor, and each factor that may be 0 is a case. Take this one."
        steps.append(Step(section, sentence, (), chosen, detail=True))
    solved = tuple(Equation(x, value) for x, value in case.solved.items())
    if solved and all(size(value) < READABLE for value in case.solved.values()):
        sentence = "Solve one equation for one state and put it into the others, in this order."
        steps.append(Step(section, sentence, (), solved, detail=True))
    if rest.root:
        x, polynomial, _ = rest.root
        left = sympy.Add(*(c * x**k for k, c in enumerate(reversed(polynomial))))
        steps.append(
            Step(
                section,
                "What remains is one equation for {0}.",
                (x,),
                (Equation(left, sympy.S.Zero),),
            )
        )
    return steps


def _verdicts(
    section: str, model: Model, rest: Rest, exists: bool | None, stable: bool | None
) -> list[Step]:
    def verdict(adjective: str, condition: sympy.Basic, now: bool | None) -> Step:
        remark = "" if now is None else f" ({str(now).lower()} at the defaults)"
        if now is not None and not rest.unfold(condition).free_symbols:
            return Step(section, f"It {adjective}." if now else "It is not stable.")
        if (
            size(condition) > READABLE
            or condition.has(Abscissa, sympy.im)
            or (condition.has(sympy.re) and size(condition) > BRIEF)
        ):
            what = "the eigenvalues of its Jacobian allow"
            what = what if adjective == "is stable" else "it is real and no count is negative"
            return Step(section, f"It {adjective} where {what}{remark}.")
        if size(condition) <= BRIEF:
            return Step(section, f"It {adjective} if {{0}}{remark}.", (condition,))
        return Step(
            section,
            f"It {adjective} under this condition{remark}:",
            (),
            (Equation(None, condition),),
        )

    steps = [] if rest.exists is sympy.true else [verdict("exists", rest.exists, exists)]
    because = ": {0}." if rest.remark else "."
    if rest.stable is None:
        return [*steps, Step(section, "Its stability is not decided" + because, (rest.remark,))]
    if rest.stable is sympy.false:
        sentence = "It is not asymptotically stable: {0}." if rest.remark else "It is not stable."
        return [*steps, Step(section, sentence, (rest.remark,))]
    if rest.stable is sympy.true:
        return [*steps, Step(section, "It is stable" + " wherever it exists" * bool(steps) + ".")]
    late = lateness(section, ["the inequalities of its stability"] * rest.late)
    return [*steps, verdict("is stable", rest.stable, stable), *late]
