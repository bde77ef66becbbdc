import json

RIGHT = "I = I(0)*exp(a/b*(1 - exp(-b*t)) - mu*t)"


def test_a_right_formula_exits_with_0(command):
    result = command("check", "birth_death", RIGHT)
    assert (result.status, result.out.splitlines()[0]) == (0, "Verdict: proved")


def test_a_wrong_formula_exits_with_1_and_shows_where(command):
    result = command("check", "birth_death", RIGHT.replace("- mu", "+ mu"))
    assert result.status == 1
    assert "wrong" in result.out and "at t = " in result.out and "mu = " in result.out


def test_a_special_case_is_checked_with_helpers_as_json(command):
    claims = ["r = a - mu", "I(t) = I(0)*e^(r*t)"]
    result = command("check", "birth_death", "--set", "b=0", *claims, "--json")
    assert (result.status, json.loads(result.out)["verdict"]) == (0, "proved")


def test_a_misspelt_name_exits_with_2(command):
    result = command("check", "birth_death", "I = I(0)*exp(-muu*t)")
    assert result.status == 2
    assert "Did you mean mu?" in result.err
