import json

import pytest

import episym
from episym.analysis.overview import overview
from episym.models.loading import built_in_names


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_model_runs_at_its_defaults_as_solve_ivp_does(name, load, numerics):
    model = load(name)
    plain, end = numerics(model), int(model.start) + 12
    assert model.notes and set(model.defaults) == set(model.inputs)
    state = plain.start
    for step in range(12) if model.discrete else ():
        state = plain.rates(step, state)
    expected = (
        dict(zip(model.states, state, strict=True)) if model.discrete else plain.follow(end)(end)
    )
    found = episym.compile(episym.solve(model), backend="numpy")(end)
    assert {x: float(found[x]) for x in model.states} == pytest.approx(expected, rel=1e-6)


def test_caos_default_rate_gives_the_mean_r0_of_the_paper(load, numerics):
    assert numerics(load("seiqdr"))(episym.r0(load("seiqdr")).value) == pytest.approx(
        4.01, abs=0.005
    )


def test_analyze_prints_what_applies_and_what_it_inferred(command):
    done = command("analyze", "sir")
    assert done.status == 0
    for part in (
        "R₀ = β/γ ≈ 3",
        "Infected (inferred): I",
        "is a line",
        "59.4478",
        "300.796",
        "at the defaults",
    ):
        assert part in done.out
    assert command("analyze", "sir", "--ascii").out.isascii()


def test_json_holds_formulas_and_their_numbers(command):
    content = json.loads(command("analyze", "sis", "--json", "--set", "gamma=0.15").out)
    assert content["r0"]["value"] == pytest.approx(2)
    assert [point["stable"]["value"] for point in content["equilibria"]] == [False, True]
    assert content["final_size"]["I"]["value"] == pytest.approx(500)
    assert content["herd_immunity"]["value"] == pytest.approx(0.5)


def test_what_is_missing_is_named_and_the_rest_is_printed(command, tmp_path):
    path = tmp_path / "vaccine.epi"
    path.write_text("S -> I : b*S*I\nV -> I : k*b*V*I\nI -> R : g*I\n")
    done = command("analyze", path)
    assert done.status == 0
    assert "--at S=VALUE" in " ".join(done.out.split()) and "root of this relation" in done.out
    assert "R₀ = b·(n + k·v)/g" in command(
        "analyze", path, "--at", "S=n", "--at", "V=v"
    ).out.replace("k·v + n", "n + k·v")


@pytest.mark.parametrize(
    "option", [("--infected", "X"), ("--at", "S"), ("--new", "I=zeta*I"), ("--peak", "Z")]
)
def test_a_wrong_option_is_bad_input(option, command):
    assert command("analyze", "sis", *option).status == 2


def test_what_does_not_fit_into_the_time_is_named(load):
    found = overview(load("sir"), seconds=0)
    assert not found.results
    assert "did not fit" in found.missing["R0"]


def test_every_step_can_be_written_out(load):
    text = episym.explain(overview(load("sir"))).text()
    for part in ("next-generation", "Routh", "Lambert", "Time drops out"):
        assert part in " ".join(text.split())
