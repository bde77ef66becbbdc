import pickle

import pytest
import sympy

import episym


def chain(stages):
    flows = [f"X{k} -> X{k + 1} : k{k}*X{k}" for k in range(1, stages)]
    return episym.solve(episym.parse("\n".join([*flows, f"X{stages} -> : k{stages}*X{stages}"])))


def test_a_six_stage_chain_fits_on_one_screen(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    lines = str(chain(6)).splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 100
    assert lines[-1] == "  k₁, k₂, k₃, k₄, k₅, k₆ all differ"


def test_a_long_solution_is_cut_short_in_print_but_not_in_latex():
    solution = chain(16)
    assert "more" in repr(solution)
    assert r"\vdots" in solution._repr_latex_()
    assert r"\vdots" not in solution.latex()
    assert solution.latex().count("=") == len(solution.quantities) + 16


def test_the_exact_numbers_of_a_chain_stay_short():
    flows = [f"X{k} -> X{k + 1} : {1 + k**2 / 997:.6f}*X{k}\nX{k}(0) := 1" for k in range(12)]
    solution = episym.solve(episym.parse("\n".join(flows)))
    numbers = sympy.Tuple(*solution.forms.values(), *solution.quantities.values()).atoms(
        sympy.Rational
    )
    assert max(abs(number.p) * number.q for number in numbers) < 10**60


def test_a_solution_prints_in_the_order_of_a_blackboard():
    text = str(episym.solve(episym.load("seird")))
    order = ["dE/dt = ", "λ₁ = ", "c₁ = ", "E(t) = c₁·e^(λ₁·t) + c₂·e^(λ₂·t)", "C(t) = ", "λ₁ ≠ λ₂"]
    places = [text.index(part) for part in order]
    assert places == sorted(places)


def test_a_quantity_never_looks_like_a_name_of_the_users():
    text = "x' = -λ1*x + c_1*y\ny' = Delta*x - a*y"
    names = {symbol.name for symbol in episym.solve(episym.parse(text)).quantities}
    assert len(names) == 7
    assert not any(name.split("_")[0] in ("lambda", "c", "Delta", "a") for name in names)


def test_results_come_back_in_the_users_own_symbols():
    t, a, b = sympy.symbols("t a b", positive=True)
    x, y = sympy.Function("x"), sympy.Function("y")
    equations = [sympy.Eq(x(t).diff(t), -a * x(t)), sympy.Eq(y(t).diff(t), x(t) - b * y(t))]
    solution = episym.solve(episym.Model(equations))
    assert {t, a, b} <= solution[y].free_symbols
    assert set(solution.eigenvalues) == {-a, -b}
    assert solution.conditions == (sympy.Ne(a, b),)
    vector = solution.eigenvectors[solution.eigenvalues.index(-a)]
    assert sympy.cancel(vector["y"] * (b - a)) == 1


def test_a_solution_pickles_after_use():
    solution = episym.solve(episym.parse("x' = -a*x + c*z\ny' = x - y\nz' = y - 4*z"))
    constants = solution.constants
    again = pickle.loads(pickle.dumps(solution))
    assert (again["x"], again.constants, str(again)) == (solution["x"], constants, str(solution))


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(episym.EpisymError, match="X2"):
        chain(2)["x2"]


@pytest.mark.parametrize("key", [sympy.Symbol("x"), sympy.Function("x")(sympy.Symbol("t"))])
def test_a_symbol_works_wherever_its_name_does(key):
    solution = pickle.loads(pickle.dumps(episym.solve(episym.parse("x' = -x"))))
    assert key in solution and sympy.Symbol("y") not in solution and 3 not in solution
    assert solution.kinds[key] == solution.kinds.get(key) == "closed"
    assert solution.eigenvectors[0][key] == 1
    assert solution.reasons.get(key) is None
    with pytest.raises(episym.EpisymError, match="xx is not among these names"):
        solution.kinds["xx"]
