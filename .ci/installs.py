"""Install episym in each way that users do, outside the checkout, and run the main job."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
C_AT_DAY_31 = "880,?294"  # Table 2 of Li's paper


def run(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}\n{done.stderr}")
    return done.stdout


def pythons() -> dict[int, Path]:
    """Return this machine's interpreters from 3.11 on, by minor version."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = {}
    for path in (path for folder in folders for path in folder.glob("python3.*")):
        match = re.fullmatch(r"python3\.(1[1-9]|[2-9]\d)", path.name)
        if (
            match
            and not subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode
        ):
            found[int(match[1])] = path
    return found


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [
        r for name, rs in project["optional-dependencies"].items() if name != "dev" for r in rs
    ]
    return [r.replace(">=", "==") for r in (*project["dependencies"], *extras) if ">=" in r]


def environment(python: Path, folder: Path) -> Path:
    run(python, "-m", "venv", folder)
    return folder / "bin"


def main_job(programs: Path, label: str, *requirements: str | Path) -> None:
    """Install episym anew beside what is there, then derive, verify, evaluate and print."""
    here = programs.parent
    run(programs / "pip", "uninstall", "-qy", "episym")
    run(programs / "pip", "install", "-q", "--no-compile", *requirements)
    shutil.copy(ROOT / "derivations" / "seird.py", here)
    for output in (
        run(programs / "python", "seird.py", cwd=here),
        run(programs / "episym", "eval", "seird", "--t", "31", cwd=here),
    ):
        if not re.search(C_AT_DAY_31, output):
            sys.exit(f"{label}: the paper's figure is missing from\n{output}")
    run(programs / "episym", "derive", "birth_death", "-o", "derivation.html", cwd=here)
    print(f"ok: {label}", flush=True)


def main() -> None:
    found = pythons()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run(sys.executable, "-m", "build", "--outdir", scratch, ROOT)
        wheel, sdist = next(scratch.glob("*.whl")), next(scratch.glob("*.tar.gz"))

        def oldest() -> None:
            programs = environment(found[11], scratch / "oldest")
            main_job(programs, "wheel, core alone, Python 3.11", wheel)
            main_job(programs, "sdist, core alone", sdist)
            main_job(programs, "git URL, core alone", f"git+{ROOT.as_uri()}")

        def newest() -> None:
            programs = environment(found[max(found)], scratch / "newest")
            main_job(programs, f"wheel, core alone, Python 3.{max(found)}", wheel)
            main_job(programs, f"sdist, all, Python 3.{max(found)}", f"{sdist}[all]")

        def lowest() -> None:
            programs = environment(found[11], scratch / "lowest")
            main_job(
                programs,
                "wheel, all, lowest versions",
                f"{wheel}[all]",
                "pytest",
                *lowest_versions(),
            )
            run(programs / "pytest", "-q", "-p", "no:cacheprovider", "tests/test_docs.py", cwd=ROOT)
            print("ok: the manual's examples, lowest versions", flush=True)

        with ThreadPoolExecutor(2) as pool:
            for job in [pool.submit(check) for check in (lowest, newest, oldest)]:
                job.result()


if __name__ == "__main__":
    main()
