"""Models from text, from files and by name."""

import os
import re
from importlib import resources

from episym.errors import EpisymError, Place, nearest, suggest
from episym.files import StrPath, decode, read_bytes
from episym.models.formulas import Scope
from episym.models.lines import read_line, scope_of
from episym.models.model import Model, patiently
from episym.models.sbml.annotation import carried_model_file
from episym.models.sbml.document import checked_xml, open_document
from episym.models.sbml.reading import read_sbml
from episym.models.statements import Flowing
from episym.models.tokens import tidy

MAX_BYTES = 10**6
MAX_SBML_BYTES = 20 * 10**6
SBML_SUFFIXES = (".xml", ".sbml")
_BUILT_IN = resources.files("episym.models") / "builtin"


def built_in_names() -> list[str]:
    return sorted(f.name.removesuffix(".epi") for f in _BUILT_IN.iterdir() if f.name[-4:] == ".epi")


def built_in_text(name: str) -> str:
    if name not in built_in_names():
        raise EpisymError(f"there is no built-in model {name}", suggest(name, built_in_names()))
    return (_BUILT_IN / f"{name}.epi").read_text("utf-8")


def load(name_or_path: StrPath) -> Model:
    """Return a built-in model, or the model in a model file or an SBML file."""
    if not isinstance(name_or_path, str | os.PathLike):
        hint = "Give the name of a built-in model, or the path of a file."
        raise EpisymError(f"{type(name_or_path).__name__} is not a name or a path", hint)
    if name_or_path in built_in_names():
        return _parse(built_in_text(str(name_or_path)), f"{name_or_path}.epi")
    path = os.fspath(name_or_path)
    if not os.path.exists(path):
        raise _not_found(path)
    content = read_bytes(
        path, MAX_SBML_BYTES if path.lower().endswith(SBML_SUFFIXES) else MAX_BYTES
    )
    text = decode(content, path)
    if not re.match(r"\s*<[?!a-z]", text):
        return _parse(text, path)
    xml = checked_xml(text, path)
    model_file = carried_model_file(xml, path)
    return _parse(model_file, path) if model_file else read_sbml(open_document(xml, path), path)


def parse(text: str) -> Model:
    """Return the model that the text of a model file declares. The text is never evaluated."""
    if not isinstance(text, str):
        raise EpisymError(f"parse takes text, not {type(text).__name__}", "For a file, use load.")
    if len(text) > MAX_BYTES or len(text.encode(errors="replace")) > MAX_BYTES:
        raise EpisymError("the text is past the limit of 1 MB", "Make it smaller.")
    return _parse(text, "the model")


def _parse(text: str, source: str) -> Model:
    rows = re.split("\r\n|[\n\r\x85\u2028\u2029]", tidy(text))
    places = [Place(source, number, row) for number, row in enumerate(rows, 1) if row.strip()]
    lines = patiently(lambda: [line for p in places if (line := read_line(p))], Place(source))
    scope = scope_of(lines, Scope())
    statements = patiently(lambda: [line.finish(scope) for line in lines], Place(source))
    remarks = {
        line.names[0]: line.comment
        for line, statement in reversed(list(zip(lines, statements, strict=True)))
        if line.comment and not isinstance(statement, Flowing)
    }
    return Model.from_statements(statements, Place(source), heading(rows), remarks)


def heading(rows: list[str]) -> list[str]:
    """Return the comment lines with which a file begins."""
    comments: list[str] = []
    for row in map(str.strip, rows):
        if not row.startswith("#") and (row or comments):
            break
        comments += [row.lstrip("#").strip()] if row else []
    return [comment for comment in comments if comment]


def _not_found(path: str) -> EpisymError:
    if re.search("[\n=]|->", path):
        return EpisymError("load takes a name or a path", "For a model's text, use episym.parse.")
    names = [f"{path}.epi"] if os.path.exists(f"{path}.epi") else built_in_names()
    meant = nearest(path, names)
    hint = f"Did you mean {meant}? " if meant else "Check the path. "
    cause = f"there is no file and no built-in model called {path}"
    return EpisymError(cause, hint + "`episym models` lists the built-in ones.")
