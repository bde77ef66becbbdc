"""Rebuilds the gallery: python derivations/build.py [FOLDER]

Each script prints its derivation, or saves it to the file that it is given.
"""

import os
import runpy
import sys
from pathlib import Path
from unittest.mock import patch

HERE = Path(__file__).resolve().parent
SCRIPTS = sorted(script for script in HERE.glob("*.py") if script.stem != "build")


def build(script: Path, folder: Path) -> Path:
    document = folder / f"{script.stem}.md"
    # With long time limits, a slow machine writes the same documents as a fast one.
    patient = patch.dict(os.environ, EPISYM_PATIENCE="30")
    with patient, patch.object(sys, "argv", [str(script), str(document)]):
        runpy.run_path(str(script), run_name="__main__")
    return document


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else HERE
    target.mkdir(parents=True, exist_ok=True)
    for each in SCRIPTS:
        print(build(each, target))
