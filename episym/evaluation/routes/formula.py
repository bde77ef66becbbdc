"""The code for the closed forms: in double precision with a test, and in many digits."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import MpmathPrinter

from episym.evaluation import poles
from episym.evaluation.algebra.blanket import blanket
from episym.evaluation.algebra.graph import Node, call, every, ordered, substitute
from episym.evaluation.algebra.printing import Printer, definition, function, indent, listed
from episym.evaluation.algebra.real_gamma import in_real_terms
from episym.evaluation.algebra.removable import without_removable
from episym.evaluation.algebra.rounding import vouched
from episym.evaluation.algebra.translation import Translation, Untranslatable
from episym.evaluation.dynamics import Dependence, Dynamics
from episym.evaluation.routes.route import Code, accuracy
from episym.solving.solution import Solution

MOST_TERMS = 3_000  # beyond which the equations are a far shorter description than the forms
_ANALYTIC = {"number", "variable", "add", "sub", "neg", "mul", "div", "exp", "expm1", "exprel"}
_OF_REAL_GAMMA = {"kummer", "kummer_slope", "log", "equal", "lowergamma", "power", "where", "less"}


class Forms:
    """The closed forms of a solution, and the conditions under which each holds."""

    def __init__(self, solution: Solution, dependence: Dependence) -> None:
        self.solution, self.dependence = solution, dependence
        terms = sum(len(sympy.Add.make_args(form)) for form in solution.forms.values())
        self._usable = terms + len(solution.quantities) <= MOST_TERMS
        self._inputs: dict[sympy.Symbol, frozenset[str]] = {}
        for symbol, value in solution.quantities.items() if self._usable else ():
            self._inputs[symbol] = self.inputs_of(value)

    @cached_property
    def _assumed(self) -> list[tuple[Any, frozenset[str]]]:
        return [(condition, self.inputs_of(condition)) for condition in self.solution.assumptions]

    @cached_property
    def translate(self) -> Translation:
        return Translation(self.dependence.leaves, self.solution.quantities)

    def inputs_of(self, expression: Any) -> frozenset[str]:
        symbols = expression.free_symbols - {self.solution.model.t}
        return frozenset().union(*(self._inputs.get(s, {s.name}) for s in symbols))

    def holds(self, names: Iterable[str]) -> list[Any]:
        """Return what the forms of these outputs assume, and that they have not yet ended."""
        reached, t = self.dependence.of(names), self.solution.model.t
        ends = [end for state, end in self.solution.ends.items() if state in reached]
        return [
            *(condition for condition, inputs in self._assumed if inputs <= reached),
            *(_NotEnded(t, time, condition) for time, condition in ends),
        ]

    def is_closed(self, name: str) -> bool:
        """Tell whether the output has a form that needs nothing but its own inputs."""
        if self.solution.kinds[name] != "closed" or not self._usable:
            return False
        form, t = self.solution.forms[name], self.solution.model.t
        reached = self.dependence.of([name])
        ends = sympy.Tuple(*(end for s, end in self.solution.ends.items() if s in reached))
        whole = sympy.Tuple(form, ends)
        return (
            not whole.has(AppliedUndef, sympy.Integral)
            and not ends.has(t)
            and self.inputs_of(whole) <= reached
        )

    def needs(self, dynamics: Dynamics) -> dict[str, list[poles.Need]]:
        """Return, for each state with a form, what may leave its rate undefined after the start."""
        return {
            name: poles.needs(rate, self.dependence.nonnegative)
            for name, rate in zip(dynamics.names, dynamics.written_rates, strict=True)
            if self.solution.kinds[name] == "closed" and not dynamics.model.discrete
        }

    def doubtful(self, dynamics: Dynamics) -> set[str]:
        """Return the states whose rate has a pole wherever earlier states put it.

        No search can rule that out, so only their equations are to be trusted. What a state does
        to its own rate is among the solution's ends.
        """
        names, found = dict(zip(dynamics.x, dynamics.names, strict=False)), set()
        for name, needs in self.needs(dynamics).items():
            for need in needs:
                read = {x: names[x] for x in ordered([need.value]) if x in names}
                if need.is_timed or name in self.dependence.of(read.values()):
                    continue
                forms = {x: (self.is_closed(s) and self.graph(s)) or x for x, s in read.items()}
                [value] = substitute([need.value], forms)
                if not poles.keeps_sign(value, self.dependence.nonnegative):
                    found.add(name)
        return found

    def graph(self, name: str) -> Node | None:
        """Return the output's form in real arithmetic, if it can be written so."""
        try:
            self.conditions([name])
            return self.translate(in_real_terms(self.solution.forms[name], self.solution.model.t))
        except Untranslatable:
            return None

    def conditions(self, names: Iterable[str]) -> list[Node]:
        nodes = []
        for condition in self.holds(names):
            if isinstance(condition, _NotEnded):
                t, time, happens = map(self.translate, condition)
                early = call("less", t, time)
                nodes.append(call("logical_or", call("logical_not", happens), early))
            else:
                nodes.append(self.translate(condition))
        return nodes

    def tested(
        self, dynamics: Dynamics, values: Sequence[Node], names: Iterable[str], tolerance: float
    ) -> "Tested":
        """Return the rows for values made from the forms of `names`, and their tests."""
        rows = dynamics.with_derivatives(values) if dynamics.by else without_removable(values)
        tests = vouched(rows, tolerance, self.dependence.nonnegative)
        conditions = self.conditions(names)
        used = {node.op for node in ordered(rows)}
        if used <= _ANALYTIC | (_OF_REAL_GAMMA if "kummer" in used else set()):
            # Where such a form is finite although b ≠ 0 fails, it is its own limit, and so right.
            conditions = [c for c in conditions if c.op != "logical_not" or c.args[0].op != "equal"]
        tests = [every([*conditions, test]) for test in tests]
        return Tested(rows, tests, None if dynamics.by else blanket(rows, conditions, tolerance))


class Tested(NamedTuple):
    rows: list[Node]
    tests: list[Node]  # that each row is accurate at a time
    blanket: Node | None  # that all are, from time `early` to `late`

    def code(self, name: str, purpose: str) -> tuple[list[str], str]:
        """Return the definitions that a `Formula` needs, and the expression for it."""
        printer, own = Printer(), set(ordered(self.rows))
        shared = [
            x for node in ordered(self.tests) if node not in own for x in node.args if x in own
        ]
        lines, _ = printer.write([*shared, *self.rows], keep=True)
        _, rows = printer.write(self.rows)
        more, tests = printer.write(self.tests)
        lines += [f"rows = {listed(rows)}", "if not tested:", "    return rows, []"]
        lines += [*more, f"return rows, {listed(tests)}"]
        code = [definition(f"{name}(t, p, tested)", purpose, lines)]
        if self.blanket is None:
            return code, f"Formula({name}, None)"
        purpose = "Return whether they are sure to keep their digits from one time to another."
        code.append(function("is_safe(early, late, p)", purpose, [self.blanket]))
        return code, f"Formula({name}, is_safe)"


class _NotEnded(NamedTuple):
    """The condition "t < time, or the end does not happen", kept from SymPy's slow logic."""

    t: Any
    time: Any
    happens: Any


def has_gamma(root: Node) -> bool:
    return any(node.op in ("lowergamma", "uppergamma") for node in ordered([root]))


def formulas(forms: Forms, dynamics: Dynamics) -> Tested:
    values = [graph for name in dynamics.outputs if (graph := forms.graph(name))]
    return forms.tested(dynamics, values, dynamics.outputs, accuracy(dynamics))


def formula(forms: Forms, dynamics: Dynamics) -> Code:
    purpose = "Return the closed forms, and for each whether it keeps its digits."
    code = formulas(forms, dynamics).code("formulas", purpose)
    return Code("The closed forms, where they do not cancel.", *code)


def exact(forms: Forms, dynamics: Dynamics) -> Code:
    solution, model = forms.solution, dynamics.model
    values = [solution.forms[name] for name in dynamics.outputs]
    conditions = forms.holds(dynamics.outputs)
    parts = [part for c in conditions for part in (c if isinstance(c, _NotEnded) else [c])]
    used = sympy.Tuple(*values, *parts).free_symbols
    for symbol, value in reversed(list(solution.quantities.items())):
        if symbol in used:
            used |= value.free_symbols
    named = {s: value for s, value in solution.quantities.items() if s in used}
    names = {leaf: node.value for leaf, node in forms.dependence.leaves.items()}
    write = _ExactPrinter(names | {s: f"q{k}" for k, s in enumerate(named, 1)}).doprint
    tests = [
        "(not {2} or {0} < {1})".format(*map(write, c)) if isinstance(c, _NotEnded) else write(c)
        for c in conditions
    ]
    try:
        lines = [f"{write(s)} = {write(value)}  # {s.name!a}" for s, value in named.items()]
        rows = [f"{write(v)},  # {n!a}" for n, v in zip(dynamics.outputs, values, strict=True)]
    except NotImplementedError:
        lines, rows = [], ["nan,"]
    inner = [f"if not ({' and '.join(tests)}):", "    return None"] if tests else []
    lines += ["", "def at(t):", indent([*inner, "return [", indent(rows), "]"]), "", "return at"]
    if any("roots(" in line for line in lines):
        lines.insert(
            0, "roots = cache(lambda *coefficients: polynomial_roots(mpmath, *coefficients))"
        )
    code = definition("forms(mpmath, p)", "Return the closed forms as a function of t.", lines)
    # Moving a value off a ≠ b gives the limit there. Moving it across n > 0 gives another solution.
    bounds = [
        c.replace(sympy.Ne, lambda *_: sympy.true)
        for c in conditions
        if not isinstance(c, _NotEnded)
    ]
    inside = " and ".join(write(solution.unfold(b)) for b in bounds if b != sympy.true) or "True"
    purpose = "Return whether the inequalities hold that the forms assume."
    admits = definition("admits(mpmath, p)", purpose, [f"return {inside}"])
    moved = [j for j in dynamics.inputs if j < len(model.parameters)]
    route = f"Exact(forms, admits, {moved})"
    return Code("The closed forms in as many digits as it takes.", [code, admits], route)


class _ExactPrinter(MpmathPrinter):
    def __init__(self, names: dict[Any, str]) -> None:
        more = {"Ei": "mpmath.ei", "erfi": "mpmath.erfi", "LambertW": "mpmath.lambertw"}
        more |= {
            name: f"mpmath.{name}" for name in ("sign", "sec", "csc", "cot", "sech", "csch", "coth")
        }
        super().__init__({"user_functions": more, "strict": True})
        self._names = names

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self._names[symbol]

    _print_Dummy = _print_Symbol

    def _print_Root(self, root: Any) -> str:
        return f"roots({', '.join(map(self._print, root.coefficients))})[{root.index - 1}]"

    def _print_lowergamma(self, call: sympy.lowergamma) -> str:
        # mpmath's own recurses without end on a small negative argument.
        s, x = (f"mpmath.convert({self._print(arg)})" for arg in call.args)
        return f"({x}**{s}/{s}*mpmath.hyp1f1({s}, {s} + 1, -{x}))"

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        if power.base.is_Integer:
            return f"mpmath.mpf({power.base})**({self._print(power.exp)})"
        return super()._print_Pow(power, rational)
