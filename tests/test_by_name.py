import copy
import pickle

import pytest
import sympy

import episym

MODEL = episym.parse("I' = -k*I\nk = 2\nI(0) = 3")
I = sympy.Function("I")


@pytest.mark.parametrize("key", ["I", "I(t)", sympy.Symbol("I"), I, I(sympy.Symbol("t"))])
def test_a_symbol_works_wherever_its_name_does(key):
    solution = episym.solve(MODEL)
    curves = episym.compile(solution, backend="numpy")(0)
    assert key in curves
    assert curves[key] == curves.get(key) == 3
    assert solution.kinds[key] == "closed"
    assert MODEL.initial[key].name == "I(0)"


def test_an_initial_value_is_not_its_state():
    assert MODEL.defaults[I(0)] == MODEL.defaults[MODEL.symbols["I(0)"]] == 3
    assert I(0) not in MODEL.rates
    with pytest.raises(KeyError, match="Did you mean k"):
        MODEL.defaults["kk"]


@pytest.mark.parametrize("model", [MODEL, pickle.loads(pickle.dumps(MODEL)), copy.deepcopy(MODEL)])
def test_a_model_cannot_be_changed_through_its_mappings(model):
    with pytest.raises(TypeError, match="model.subs"):
        model.defaults["k"] = 7
    assert model.defaults == {"k": 2, "I(0)": 3}
