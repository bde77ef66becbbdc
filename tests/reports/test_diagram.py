from itertools import combinations

import pytest

import episym
from episym.models.loading import built_in_names
from episym.reports.content.model import flow_diagram
from episym.reports.drawing.diagram import diagram_scene
from episym.reports.drawing.scene import FONT_SIZE, Label, label_width


def arrows(text):
    found = flow_diagram(episym.parse(text)).arrows
    return {(*map(str, (*arrow.sources, "->", *arrow.targets)), str(arrow.rate)) for arrow in found}


def test_a_term_that_leaves_one_equation_and_enters_another_is_a_flow():
    assert arrows("S' = -b*S*I\nI' = b*S*I - (g + m)*I\nR' = g*I") == {
        ("S", "->", "I", "I*S*b"),
        ("I", "->", "R", "I*g"),
        ("I", "->", "I*m"),
    }


def test_a_cycle_of_terms_starts_at_the_first_state():
    model = episym.parse("S' = g*I - b*S*I\nI' = b*S*I - g*I")
    shapes = diagram_scene(flow_diagram(model), model.notation).shapes
    across = {str(s.spans[0].value): s.at[0] for s in shapes if isinstance(s, Label)}
    assert across["S"] < across["I"]


def test_what_a_step_keeps_is_no_flow():
    assert arrows("x(t+1) = (1 - p)*x\ny(t+1) = y + p*x") == {("x", "->", "y", "p*x")}


@pytest.mark.parametrize("name", built_in_names())
def test_labels_lie_apart_and_inside_the_drawing(name):
    model = episym.load(name)
    scene = diagram_scene(flow_diagram(model), model.notation)
    boxes = []
    for label in (shape for shape in scene.shapes if isinstance(shape, Label)):
        width = label_width(label.spans, model.notation)
        left = label.at[0] - width * {"start": 0, "middle": 0.5}[label.anchor]
        boxes.append((left, left + width, label.at[1]))
        assert left >= 0 and left + width <= scene.width and 0 < label.at[1] < scene.height
    for a, b in combinations(boxes, 2):
        assert a[1] <= b[0] or b[1] <= a[0] or abs(a[2] - b[2]) >= FONT_SIZE
