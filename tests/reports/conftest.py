import functools
import shutil
import subprocess

import pytest

import episym

# Every sign that LaTeX, Markdown, HTML, Mermaid or Python could take for its own, and names in
# several scripts.
AWKWARD = r'''# 100% <script>alert(1)</script> \input{x} $a_b$ & #1 ^~ {"""} é Привет 感染 🦠
# [link](x) **bold** `code` | \end{document}
Инф -> 感染 : dose_rate*Инф
感染 -> naïve : κ₁₂*感染
dose_rate = 0.5    # 50% of <b>it</b> | per \day $
κ₁₂ = 0.2
Инф(0) = 1
感染(0) = 0
naïve(0) = 0
'''


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """Stretch every time limit, so that a document does not depend on the machine's speed."""
    monkeypatch.setenv("EPISYM_PATIENCE", "30")


@pytest.fixture(scope="session")
def explained():
    """The derivation of a built-in model, or of "awkward", made once for all tests."""

    @functools.cache
    def derivation(name):
        model = episym.parse(AWKWARD) if name == "awkward" else episym.load(name)
        return episym.explain(episym.solve(model))

    return derivation


@pytest.fixture
def pdflatex(tmp_path):
    """Compile a document in the temporary folder, and return the log."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")

    def compiled(source):
        (tmp_path / "main.tex").write_text(source, "utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "main"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        log = (tmp_path / "main.log").read_text("latin-1")
        assert run.returncode == 0, log[-2000:]
        return log

    return compiled
