"""Running an installed TeX."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from episym.errors import EpisymError

SECONDS = 120
WAY_OUT = (
    "Install TeX Live (on Debian: apt install texlive-latex-recommended texlive-pictures), "
    "MacTeX or MiKTeX; or save as .tex, or as .html and print that."
)


def as_pdf(latex: str) -> bytes:
    program = shutil.which("pdflatex")
    if program is None:
        raise EpisymError("a PDF needs pdflatex, which is not installed", WAY_OUT)
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "derivation.tex")
        source.write_text(latex, "utf-8")
        try:
            run = subprocess.run(
                [program, *options, source.name],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise EpisymError(f"pdflatex did not finish: {error}", WAY_OUT) from None
        if run.returncode:
            log = run.stdout.decode(errors="replace").splitlines()
            cause = next((line[2:] for line in log if line.startswith("! ")), "it gave no reason")
            raise EpisymError(f"pdflatex failed: {cause}", WAY_OUT)
        return source.with_suffix(".pdf").read_bytes()
