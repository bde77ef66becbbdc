import ast
import subprocess
import sys
from pathlib import Path

import episym

LAYERS = """errors by_name files progress deadline steps notation models solving evaluation
    analysis verification tables fitting series reports testing cli __main__""".split()
PACKAGE = Path(episym.__file__).parent
OPTIONAL = {"numba", "matplotlib", "pandas", "openpyxl", "statsmodels", "libsbml", "hypothesis"}
OPTIONAL |= {"python_calamine"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def loaded_by(code):
    program = f"import sys\n{code}\nprint(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    return set(run.stdout.decode().split())


def test_a_folder_imports_only_from_those_above_it():
    upstream = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        ours = [name.split(".")[1] for name in imports(path) if name.startswith("episym.")]
        upstream += [(path, n) for n in ours if n not in (*LAYERS[: layer + 1], "__version__")]
    assert upstream == []


def test_the_public_names_load_no_optional_dependency():
    assert loaded_by("from episym import *") & OPTIONAL == set()


def test_help_does_not_wait_for_sympy():
    assert loaded_by("import episym.cli.main") & {"sympy", "numpy", "scipy"} == set()


def test_type_checkers_see_every_public_name():
    seen = {name.rpartition(".")[2] for name in imports(PACKAGE / "__init__.py")}
    assert set(episym.__all__) <= seen
