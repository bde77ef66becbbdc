"""The model file inside an exported SBML file.

SBML has no place for domains, exact fractions, a start other than 0 or names outside ASCII, so
the export carries the model file in an annotation. A digest ties it to the SBML around it: once
another program has changed that, the SBML is what counts.
"""

import hashlib
import re
import warnings
from html import escape, unescape
from xml.etree.ElementTree import canonicalize

from episym.errors import EpisymWarning

_OPENING = '<episym:source xmlns:episym="urn:episym:model-file:1" sha256="{}">'
_CARRIED = re.compile(
    r'<annotation>\s*<episym:source [^>]*sha256="(\w+)"[^>]*>(.*?)</episym:source>\s*</annotation>',
    re.DOTALL,
)


def annotated(sbml: str, model_file: str) -> str:
    """Return the SBML with the model file in its model's annotation."""
    source = (
        _OPENING.format(_digest(sbml, model_file))
        + f"\n{escape(model_file, quote=False)}</episym:source>"
    )
    end = sbml.index(">", sbml.index("<model")) + 1
    return f"{sbml[:end]}\n    <annotation>{source}</annotation>{sbml[end:]}"


def carried_model_file(sbml: str, source: str) -> str | None:
    """Return the model file in an export that nothing has changed since."""
    match = _CARRIED.search(sbml)
    if not match:
        return None
    model_file = unescape(match[2])
    if _digest(sbml[: match.start()] + sbml[match.end() :], model_file) == match[1]:
        return model_file
    warnings.warn(
        f"{source} was changed after episym wrote it. It is read as plain SBML, "
        "which starts at time 0 and has no domains.",
        EpisymWarning,
        stacklevel=2,
    )
    return None


def _digest(sbml: str, model_file: str) -> str:
    content = canonicalize(sbml, strip_text=True) + " ".join(model_file.split())
    return hashlib.sha256(content.encode()).hexdigest()
