import csv
import re
from pathlib import Path

import libsbml
import numpy as np
import pytest

import episym
from episym import EpisymError, EpisymWarning
from episym.models.loading import built_in_names

SBML = Path(__file__).resolve().parents[3] / "shared" / "sbml"
CASES = sorted(folder.name for folder in SBML.glob("suite/0*")) or ["absent"]
TIMES = np.linspace(0, 10, 21)


def curves(model, times, **values):
    """Return every name's values, constants among them."""
    result = dict(episym.compile(episym.solve(model), backend="numpy")(times, values))
    return {name: np.full(len(times), float(x)) for name, x in model.defaults.items()} | result


def by_roadrunner(path, names, times):
    roadrunner = pytest.importorskip("roadrunner")
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-20
    document = libsbml.readSBML(str(path))
    species = document.getModel().getListOfSpecies()
    dense = {s.getId() for s in species if not s.getHasOnlySubstanceUnits()}
    selections = [f"[{name}]" if name in dense else name for name in names]
    result = runner.simulate(times[0], times[-1], len(times), selections)
    return dict(zip(names, np.array(result).T, strict=True))


def assert_agree(ours, theirs):
    for name, expected in theirs.items():
        floor = 1e-9 * abs(expected).max()
        np.testing.assert_allclose(ours[name], expected, rtol=1e-6, atol=floor, err_msg=name)


@pytest.mark.parametrize("case", CASES)
def test_a_case_of_the_test_suite_matches_its_results(shared, case):
    folder = SBML / "suite" / case
    settings = dict(re.findall(r"(\w+):(.*)", (folder / f"{case}-settings.txt").read_text()))
    header, *rows = csv.reader((folder / f"{case}-results.csv").read_text().split("\n"))
    times, *columns = np.array([row for row in rows if row], dtype=float).T
    path = next(folder.glob("*.xml"))
    ours, document = curves(episym.load(path), times), libsbml.readSBML(str(path))
    for name, expected in zip(map(str.strip, header[1:]), columns, strict=True):
        got = ours[name]
        if species := document.getModel().getSpecies(name):
            is_point = document.getModel().getCompartment(species.getCompartment())
            counted = (
                species.getHasOnlySubstanceUnits() or is_point.getSpatialDimensionsAsDouble() == 0
            )
            power = (name in re.findall(r"\w+", settings["amount"])) - counted
            got = got * ours[species.getCompartment()] ** power if power else got
        tolerances = float(settings["relative"]), float(settings["absolute"])
        np.testing.assert_allclose(got, expected, *tolerances, err_msg=name)


@pytest.mark.parametrize("number", [955, 957, 958, 964, 974])
def test_a_published_model_agrees_with_roadrunner(shared, number):
    path, times = SBML / "biomodels" / f"BIOMD0000000{number}.xml", np.linspace(0, 90, 32)
    model = episym.load(path)
    assert model.flows
    assert_agree(
        curves(model, times), by_roadrunner(path, [*model.states, *model.definitions], times)
    )


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (
            "unsupported/00026/00026-sbml-l3v2.xml",
            "event event1, whose trigger depends on the state",
        ),
        ("unsupported/00039/00039-sbml-l3v2.xml", "algebraic rule"),
        ("unsupported/00937/00937-sbml-l3v2.xml", "delay"),
        ("biomodels/BIOMD0000000956.xml", "event Peak_time_record_start.*depends on the state"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(shared, file, message):
    with pytest.raises(EpisymError, match=message):
        episym.load(SBML / file)


def set_math(element, formula):
    element.setMath(libsbml.parseL3Formula(formula))


def decay(path, *, rules=(), events=(), level=(3, 2), edit=None):
    """Write A -> 2 B at the rate k*A*V, in a compartment V of size 2, with a bystander X."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    model.createCompartment().setId("V")
    model.getCompartment(0).initDefaults()
    model.getCompartment(0).setSize(2)
    model.getCompartment(0).setConstant("V" not in str([rules, events]))
    for name, amount in (("A", 6), ("B", 1), ("X", 3)):
        species = model.createSpecies()
        species.initDefaults()
        species.setId(name), species.setCompartment("V"), species.setInitialAmount(amount)
    for name, value in (("k", 0.3), ("T", 2.2), ("y", 1.5)):
        parameter = model.createParameter()
        parameter.setId(name), parameter.setValue(value), parameter.setConstant(False)
    reaction = model.createReaction()
    reaction.setId("J"), reaction.setReversible(False)
    reaction.addReactant(model.getSpecies("A"), 1), reaction.addProduct(model.getSpecies("B"), 2)
    set_math(reaction.createKineticLaw(), "k*A*V")
    for target, formula in rules:
        rule = model.createRateRule() if target[-1] == "'" else model.createAssignmentRule()
        rule.setVariable(target.rstrip("'")), set_math(rule, formula)
    for trigger, target, formula, *delay in events:
        event = model.createEvent()
        event.setUseValuesFromTriggerTime(True), set_math(event.createTrigger(), trigger)
        event.getTrigger().setInitialValue(False), event.getTrigger().setPersistent(True)
        assignment = event.createEventAssignment()
        assignment.setVariable(target), set_math(assignment, formula)
        for duration in delay:
            set_math(event.createDelay(), duration)
    if edit:
        edit(model)
    assert document.setLevelAndVersion(*level, False)
    libsbml.writeSBML(document, str(path))
    return path


def stoichiometry_by_rule(model):
    reference = model.getReaction(0).getProduct(0)
    reference.setId("n"), reference.setConstant(False)
    rule = model.createAssignmentRule()
    rule.setVariable("n"), set_math(rule, "1 + time/10")


def shadowing(model):
    local = model.getReaction(0).getKineticLaw().createLocalParameter()
    local.setId("k"), local.setValue(0.9)


FEATURES = {
    "growing compartment": {"rules": [("V'", "0.1*V")]},
    "assigned compartment": {"rules": [("V", "2 + time + y"), ("y'", "-B/50")]},
    "switched compartment": {"events": [("time > 3.3", "V", "5")]},
    "rate of a reaction": {"rules": [("y'", "J")]},
    "rateOf": {"rules": [("y", "rateOf(B) + rateOf(k)")]},
    "truth as a number": {"rules": [("y'", "(time > 1.2) + xor(time > 3, time < 4, true)")]},
    "logarithms and roots": {"rules": [("y", "log(2, A) + log10(B) + root(3, A) + arccot(B)")]},
    "piecewise": {"rules": [("k", "piecewise(1, time < 1.1, 0.1, 3 < time < 4.2, 0.3)")]},
    "events that build on each other": {
        "events": [
            ("time >= 5.1", "k", "k/4 + y"),
            ("time >= T", "k", "2*k"),
            ("time > 1.1", "y", "0"),
        ]
    },
    "delayed event": {"events": [("time >= 1", "k", "time/20", "T")]},
    "event at the start": {"events": [("time >= 0", "k", "0.7"), ("time > 4 && y > 2", "k", "9")]},
    "conversion factor": {
        "edit": lambda model: (
            model.setConversionFactor("T") or model.getParameter("T").setConstant(True)
        )
    },
    "stoichiometry by rule": {"edit": stoichiometry_by_rule},
    "stoichiometry in level 2": {"edit": stoichiometry_by_rule, "level": (2, 4)},
    "local parameter": {"edit": shadowing, "rules": [("y'", "k")], "level": (2, 1)},
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_of_sbml_agrees_with_roadrunner(tmp_path, feature):
    path = decay(tmp_path / "m.xml", **FEATURES[feature])
    ours = curves(episym.load(path), TIMES)
    assert_agree(ours, by_roadrunner(path, ["A", "B", "X", "y", "V"], TIMES))


def test_events_keep_their_meaning_when_a_parameter_changes_their_order(tmp_path):
    events = FEATURES["events that build on each other"]
    ours = curves(episym.load(decay(tmp_path / "m.xml", **events)), TIMES, T=7.2)
    later = decay(tmp_path / "n.xml", **events, edit=lambda m: m.getParameter("T").setValue(7.2))
    assert_agree(ours, by_roadrunner(later, ["A", "k"], TIMES))


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([("time > 1", "A", "2")], "state A jump"),
        ([("time > 1", "k", "A")], "depends on the state"),
        ([("sin(time) > 0", "k", "1")], "fixed time"),
        ([("time > 1", "k", "1"), ("time > 1", "k", "2")], "simultaneous"),
    ],
)
def test_an_event_that_is_no_switch_is_refused(tmp_path, events, message):
    with pytest.raises(EpisymError, match=message):
        episym.load(decay(tmp_path / "m.xml", events=events))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<sbml>\n<model>", "line 2.*well-formed"),
        ("<html></html>", "SBML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
        ("<a>" * 500 + "</a>" * 500, "nested"),
    ],
)
def test_other_xml_is_refused(tmp_path, text, message):
    (path := tmp_path / "m.xml").write_text(text)
    with pytest.raises(EpisymError, match=message):
        episym.load(path)


def errors_in(path):
    document = libsbml.readSBML(str(path))
    document.checkConsistency()
    return document.getNumErrors(libsbml.LIBSBML_SEV_ERROR)


@pytest.mark.parametrize("name", [n for n in built_in_names() if not episym.load(n).discrete])
def test_an_export_is_valid_and_loads_back_to_the_same_model(tmp_path, name):
    episym.save(episym.load(name), path := tmp_path / "m.xml")
    assert errors_in(path) == 0
    assert episym.load(path) == episym.load(name)


def test_an_export_means_the_same_to_another_program(tmp_path):
    model = episym.parse(
        """# <b> & "c" ]]> </episym:source>
        2*A -> B : if(t < 4.2, β₁, 1/7)*A^2/A(2)
        y' = -abs(sin(t))*y + sign(B - 9) + 1e-30*asinh(y) + max(A, B)
        total := A + 2*B
        β₁ = 0.4
        A(2) = 5
        B(2) := A(2)/3
        y(2) = -1"""
    )
    episym.save(model, path := tmp_path / "m.xml")
    assert errors_in(path) == 0 and episym.load(path) == model
    assert_agree(curves(model, TIMES + 2), by_roadrunner(path, ["A", "B", "y", "total"], TIMES))


def test_a_change_to_an_export_outweighs_the_model_file_inside_it(tmp_path):
    episym.save(episym.load("sir"), path := tmp_path / "m.xml")
    path.write_text(path.read_text().replace('value="0.3"', 'value="0.5"'))
    with pytest.warns(EpisymWarning, match="changed"):
        model = episym.load(path)
    assert float(model.defaults["beta"]) == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [("x(t+1) = x/2", "discrete"), ("x' = u(t)", r"u\(t\)"), ("x' = erf(t)", "erf")],
)
def test_what_sbml_lacks_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(EpisymError, match=message):
        episym.save(episym.parse(text), tmp_path / "m.xml")
    assert list(tmp_path.iterdir()) == []
