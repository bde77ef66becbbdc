"""Saving a model, in the format that the file's suffix names."""

from episym.errors import EpisymError, Place
from episym.files import StrPath, path_of, write_atomically
from episym.models.loading import SBML_SUFFIXES
from episym.models.model import Model
from episym.models.sbml.writing import sbml_text
from episym.models.writing import model_text

MODEL_SUFFIXES = (".epi", *SBML_SUFFIXES)


def save(model: Model, path: StrPath) -> None:
    """Write a model file (.epi) or SBML (.xml, .sbml) that `load` reads back as the same model."""
    if not isinstance(model, Model):
        hint = "A derivation and a fit have their own .save(path), an evaluator .export(path)."
        raise EpisymError(f"save takes a model, not {type(model).__name__}", hint)
    name = str(path_of(path))
    if not name.lower().endswith(MODEL_SUFFIXES):
        hint = "End the name with .epi, or with .xml or .sbml for SBML."
        raise EpisymError("the suffix names no format of a model", hint, Place(name))
    write_atomically(path, model_text(model) if name.lower().endswith(".epi") else sbml_text(model))
