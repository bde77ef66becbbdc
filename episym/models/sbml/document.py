"""Opening an SBML document, and refusing by name what episym cannot represent."""

import re
import warnings
from types import ModuleType
from typing import Any
from xml.parsers import expat

from episym.errors import EpisymError, EpisymWarning, Place, require

MAX_XML_DEPTH = 400  # libSBML recurses in C, where too deep a file would crash the process
SUPPORTED = "episym reads ordinary differential equations; see docs/sbml.md."


def library() -> ModuleType:
    return require("libsbml", "sbml", "SBML")


def open_document(text: str, source: str) -> Any:
    """Return the libSBML document in checked XML, which must be kept while its model is read."""
    libsbml = library()
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            raise EpisymError(
                f"this is not valid SBML: {error.getShortMessage()}",
                " ".join(error.getMessage().split()),
                Place(source, error.getLine()),
            )
    if document.getModel() is None or document.getLevel() < 2:
        raise EpisymError("this is not a model in SBML level 2 or 3", SUPPORTED, Place(source))
    _refuse_unsupported(document, source)
    return document


def place_of(element: Any, source: str) -> Place:
    return Place(source, element.getLine() or None)


def unsupported(what: str, element: Any, source: str) -> EpisymError:
    return EpisymError(f"{what} is not supported", SUPPORTED, place_of(element, source))


def checked_xml(text: str, source: str) -> str:
    """Return XML that is safe to open, without the declaration of an encoding that it has left."""
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)
    parser, depth = expat.ParserCreate(), 0

    def refuse(cause: str) -> None:
        raise EpisymError(cause, "Export it again.", Place(source, parser.CurrentLineNumber))

    def nest(step: int) -> None:
        nonlocal depth
        depth += step
        if depth > MAX_XML_DEPTH:
            refuse(f"the XML is nested past the limit of {MAX_XML_DEPTH} levels")

    parser.StartElementHandler = lambda *_: nest(1)
    parser.EndElementHandler = lambda *_: nest(-1)
    parser.StartDoctypeDeclHandler = lambda *_: refuse("an SBML file has no DOCTYPE")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        raise EpisymError(cause, "Export it again.", Place(source, error.lineno)) from None
    return text


def _refuse_unsupported(document: Any, source: str) -> None:
    model, namespaces = document.getModel(), document.getNamespaces()
    for uri in map(namespaces.getURI, range(namespaces.getLength())):
        package = re.search(r"sbml/level3/version\d/(\w+)/version", uri)
        if package and (document.getPackageRequired(uri) or package[1] == "fbc"):
            raise unsupported(f"the SBML package {package[1]}", document, source)
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise unsupported(f"the algebraic rule 0 = {rule.getFormula()}", rule, source)
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise unsupported(f"the fast reaction {reaction.getId()}", reaction, source)
    for constraint in model.getListOfConstraints():
        message = f"{place_of(constraint, source)}: this constraint is not checked"
        warnings.warn(message, EpisymWarning, stacklevel=2)
