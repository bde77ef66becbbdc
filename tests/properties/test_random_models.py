"""Whatever is called closed must be proved, and must agree with solve_ivp."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import episym
from episym import EpisymError, testing

# A verification takes far longer than an evaluation, so each kind gets fewer examples.
few = settings(max_examples=settings.default.max_examples // 4)


def assert_verified(solution):
    report = episym.verify(solution)
    assert report.ok, report
    assert report.verdict == ("proved" if solution.forms else "agrees numerically"), report


@pytest.mark.parametrize(
    "kind", ["linear", "forced", "switched", "nonlinear", "conserved", "discrete"]
)
@few
@given(data=st.data())
def test_a_model_of_a_solvable_kind_is_closed_and_proved(kind, data):
    solution = episym.solve(data.draw(testing.models(kind)))
    assert solution.closed, solution.reasons
    assert_verified(solution)


@few
@given(testing.models("varying"))
def test_varying_rates_leave_at_most_an_integral(model):
    solution = episym.solve(model)
    assert "numeric" not in solution.kinds.values()
    assert_verified(solution)


@few
@given(testing.models("mixed", max_states=3))
def test_whatever_is_closed_in_a_mixture_is_proved(model):
    assert_verified(episym.solve(model))


@given(st.data())
def test_a_flow_network_stays_non_negative_and_loses_only_what_flows_out(data):
    model = data.draw(testing.models("linear"))
    values, times = data.draw(testing.values(model)), data.draw(testing.times(model))
    course = episym.compile(episym.solve(model), backend="numpy")([0, *times], values)
    total = sum(course[state] for state in model.states)
    assert min(x.min() for x in course.values()) >= 0
    assert (np.diff(total) <= 1e-12 * total[0]).all()
    if all(flow.targets for flow in model.flows):
        assert total == pytest.approx(total[0], rel=1e-12, abs=0)


@given(st.data())
def test_drawn_values_lie_inside_every_kind_of_domain(data):
    domains = ["0 < p < 0.001", "r real", "n > 1000", "q <= -50", "0 <= s <= 1"]
    model = episym.Model({"x": "p + r + n + q + s"}, domains=domains)
    values = data.draw(testing.values(model))
    assert 0 < values["p"] < 0.001 and values["n"] > 1000 and values["q"] <= -50
    assert 0 <= values["s"] <= 1 and values["x(0)"] >= 0 and np.isfinite(values["r"])


def test_a_misspelt_kind_gets_the_nearest():
    with pytest.raises(EpisymError, match="Did you mean linear"):
        testing.models("lineal")
