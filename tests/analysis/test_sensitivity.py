import pytest

import episym


def test_the_elasticities_of_macdonalds_number_are_its_exponents(load):
    model = load("ross_macdonald")
    found = episym.sensitivity(episym.r0(model).value ** 2, model)
    assert found == {"m": 1, "a": 2, "b": 1, "c": 1, "r": -1, "mu": -1}
    assert found["x(0)"] == 0


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("vaccination", lambda model: episym.r0(model).value),
        ("superinfection", lambda model: episym.r0(model).value),
        ("sir", lambda model: episym.final_size(model)["R"]),
        ("birth_death", lambda model: episym.peak(episym.solve(model), "I").time),
        ("seird", lambda model: episym.linearize(model).doubling_time),
    ],
)
def test_elasticities_agree_with_differences(name, quantity, load, numerics):
    model = load(name)
    formula, plain = quantity(model), numerics(model)
    found = episym.sensitivity(formula, model)
    for p in model.parameters:
        up, down = (
            numerics(model, **{p: plain.values[p] * f})(formula) for f in (1.00001, 0.99999)
        )
        assert plain(found[p]) == pytest.approx((up - down) / 2e-5 / plain(formula), abs=1e-6)


def test_text_is_read_in_the_names_of_the_model(load, same):
    model = load("sir")
    assert same(model, episym.sensitivity("beta*S(0)", model)["N"], "N/(N - I(0) - R(0))")
    with pytest.raises(episym.EpisymError, match="Did you mean beta"):
        episym.sensitivity("betta/gamma", model)


def test_a_number_at_the_defaults_has_no_elasticities(load):
    with pytest.raises(episym.EpisymError, match="no formula"):
        episym.sensitivity(episym.final_size(load("sirs"))["S"], load("sirs"))


def test_a_state_stands_for_its_closed_form(load):
    model = load("x' = -k*x; c := x/V")
    assert episym.sensitivity("c", model) == {"k": model.expression("-k*t"), "V": -1, "x(0)": 1}
    with pytest.raises(episym.NoClosedForm):
        episym.sensitivity("I", load("sir"))
