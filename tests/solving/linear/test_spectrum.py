import numpy as np
import pytest
import sympy

import episym

LI = {"R_E": 1.39, "R_I": 0.5, "T_E": 5, "T_I": 20, "alpha": 0.157, "N": 7.8e9}
LI |= {"E(1)": 20000, "I(1)": 10000, "V(1)": 20000, "D(1)": 2000}


@pytest.fixture(scope="module")
def seird():
    return episym.solve(episym.load("seird"))


def test_seird_gives_the_eigenvalues_eigenvectors_and_constants_of_the_paper(seird, value):
    def numbers(expressions):
        return [value(expression, LI) for expression in expressions]

    assert numbers(seird.eigenvalues) == pytest.approx(
        [0.10937295214053092, -0.08137295214053092], rel=1e-15
    )
    assert [list(vector) for vector in seird.eigenvectors] == [["E", "I"]] * 2
    assert [vector["E"] for vector in seird.eigenvectors] == [1, 1]
    assert numbers(vector["I"] for vector in seird.eigenvectors) == pytest.approx(
        [1.25491808562, -6.37491808562], rel=1e-11
    )
    assert numbers(seird.constants) == pytest.approx([16154.08044146, 2146.61636947], rel=1e-11)


def test_seird_gives_the_cases_and_deaths_of_the_paper(seird, value):
    assert value(seird["C"], LI | {"t": 31}) == pytest.approx(880294.60, abs=0.005)
    assert value(seird["D"], LI | {"t": 31}) == pytest.approx(42453.48, abs=0.005)
    assert value(seird["C"], LI | {"t": 61}) == pytest.approx(23_333_433, abs=0.5)


def test_seird_names_no_more_than_the_paper_does(seird):
    names = [symbol.name for symbol in seird.quantities]
    assert names == ["Delta", "lambda_1", "lambda_2", "y_1", "y_2", "c_1", "c_2"]


CORES = {
    "a chain": "A -> B : a*A; B -> C : b*B; C -> D : c*C; A(3) = 1",
    "a chain in reverse": "C' = b*B - c*C; B' = a*A - b*B; A' = -a*A; B(0) := 0; A(0) := 0",
    "a complex pair": "x' = -a*x + b*y; y' = -b*x - a*y; z' = x - c*z; x(2) = 1",
    "a cubic": "x' = -a*x + c*z; y' = x - b*y; z' = y - 4*z",
    "a double eigenvalue": "x' = -a*x; y' = -a*y; z' = x + b*y - c*z",
    "patches": ";".join(f"{s}' = b*(x + y + z) - a*{s}" for s in "xyz"),
    "an exchange": "x -> y : a*x; y -> x : b*y",
    "steps": "x(t+1) = a*x + y; y(t+1) = b*x - y; z(t+1) = x + c*z; x(1) = 1",
}


@pytest.mark.parametrize("text", CORES.values(), ids=CORES)
def test_the_modes_are_those_of_the_matrix_and_add_up_to_the_solution(text, value):
    model = episym.parse(text.replace(";", "\n"))
    solution = episym.solve(model)
    values = {name: 0.3 + 0.17 * k for k, name in enumerate(model.inputs)} | {"t": 5}
    core = list(solution.eigenvectors[0])
    matrix = np.array(
        [[value(model.rates[s].diff(model.symbols[x]), values) for x in core] for s in core]
    )
    eigenvalues = np.array([value(one, values) for one in solution.eigenvalues])
    vectors = np.array([[value(v[s], values) for v in solution.eigenvectors] for s in core])
    constants = np.array([value(one, values) for one in solution.constants])

    assert matrix @ vectors == pytest.approx(vectors * eigenvalues)
    assert np.linalg.matrix_rank(vectors) == len(core) == len(eigenvalues)
    assert all(next(x for x in vector.values() if x != 0) == 1 for vector in solution.eigenvectors)
    growth = eigenvalues**5 if model.discrete else np.exp(eigenvalues * 5)
    assert vectors @ (constants * growth) == pytest.approx(
        [value(solution[s], values) for s in core]
    )


def test_the_dominant_mode_comes_first():
    solution = episym.solve(episym.parse("x' = -(m + g)*x\ny' = g*x - m*y\nz' = y\ng = 0\nm = 1"))
    m, g = (solution.model.symbols[name] for name in "mg")
    assert solution.eigenvalues == (-m, -m - g)


def test_the_constants_of_a_forced_system_are_those_of_its_homogeneous_part():
    solution = episym.solve(episym.parse("x' = u - k*x"))
    u, k, x0 = (solution.model.symbols[name] for name in ("u", "k", "x(0)"))
    assert sympy.expand(solution.constants[0]) == x0 - u / k


def test_a_defective_matrix_has_eigenvalues_but_no_basis():
    solution = episym.solve(episym.parse("x' = -k*x\ny' = k*x - k*y"))
    assert solution.eigenvalues == (-solution.model.symbols["k"],) * 2
    for name in ("eigenvectors", "constants"):
        with pytest.raises(episym.EpisymError, match="defective"):
            getattr(solution, name)
