import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

GALLERY = Path(__file__).resolve().parents[2] / "derivations"
BUILD = runpy.run_path(str(GALLERY / "build.py"))


def content(path):
    """Rounding errors, which differ between machines, move the lines in the plot of an error."""
    text = path.read_text("utf-8")
    return re.sub(r' d="[^"]*"', "", text) if path.suffix == ".svg" else text


@pytest.mark.parametrize("script", BUILD["SCRIPTS"], ids=lambda script: script.stem)
def test_the_document_is_what_its_script_prints(script, tmp_path):
    if "matplotlib" in script.read_text("utf-8"):
        pytest.importorskip("matplotlib")
    document = BUILD["build"](script, tmp_path)
    assert f"({document.name})" in (GALLERY / "README.md").read_text("utf-8")
    kept = {path.name for path in GALLERY.glob(f"{script.stem}[-.]*")} - {script.name}
    assert {path.name for path in tmp_path.iterdir()} == kept, "run derivations/build.py"
    for path in [document, *tmp_path.glob("*.svg")]:
        assert content(path) == content(GALLERY / path.name), "run derivations/build.py"


def test_the_first_command_prints_the_closed_forms_and_the_papers_table():
    run = subprocess.run([sys.executable, GALLERY / "seird.py"], capture_output=True, timeout=120)
    out = run.stdout.decode()
    assert run.returncode == 0 and "E(t) = c₁·e^(λ₁·t) + c₂·e^(λ₂·t)" in out and "proved" in out
    assert out.count("29539.4430255 * 1.1155783^t") == 2
    assert re.search(r"31 \| +880294 \| +880294\.60 \| +42453 \| +42453\.48", out)
