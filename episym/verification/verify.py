"""Checks a solution in three independent ways."""

from episym.errors import EpisymError
from episym.evaluation.evaluator import compile
from episym.solving.solution import Solution
from episym.verification.checks import BY_SUBSTITUTION, SECONDS, Checks
from episym.verification.formulas import Formulas
from episym.verification.identities import identities
from episym.verification.report import Report


def verify(solution: Solution, *, seconds: float = SECONDS) -> Report:
    """Prove a solution's formulas, and compare them and their evaluator with `solve_ivp`.

    The proof substitutes the formulas into the equations and the initial values, and trusts
    nothing of the solver. States without a formula are checked through the evaluator alone.
    The answer comes within about `seconds`; what could not be checked by then is not `ok`.
    """
    if not isinstance(solution, Solution):
        raise EpisymError(
            f"verify takes a solution, not {type(solution).__name__}",
            "Write episym.verify(episym.solve(model)), or episym.check(model, claims).",
        )
    formulas = Formulas(solution.model, solution.forms, solution.quantities, solution.assumptions)
    checks = Checks(formulas, seconds)
    if not solution.forms:
        evaluator = checks.evaluator(lambda: compile(solution, backend="numpy"), share=1)
        return Report(solution.model, {"evaluator": evaluator})
    # The proof comes last, because it may use all the time that the others leave.
    formula = checks.formula(share=0.25)
    evaluator = checks.evaluator(lambda: compile(solution, backend="numpy"), share=0.35)
    states = [name for name in solution.model.states if name in solution.forms]
    how = BY_SUBSTITUTION
    if len(states) < len(solution.model.states):
        how = f"{', '.join(solution.forms)}, {how}"
    proof = checks.proof(formulas, lambda: identities(formulas), how)
    return Report(solution.model, {"proof": proof, "formula": formula, "evaluator": evaluator})
