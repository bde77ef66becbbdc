"""A model that was made from another, and remembers how."""

from collections.abc import Iterable
from typing import Any, Self

from episym.analysis.result import Result
from episym.models.model import Model
from episym.steps import Step


class DerivedModel(Result, Model):
    """A `Model` like any other. Its `model` is the one that it came from."""

    @classmethod
    def of(
        cls, made: Model, source: Model, steps: Iterable[Step], summary: Iterable[Step], **more: Any
    ) -> Self:
        derived = cls.__new__(cls)
        vars(derived).update(
            vars(made), model=source, steps=tuple(steps), summary=tuple(summary), **more
        )
        return derived


def titled(model: Model, addition: str) -> str:
    return f"{model.title or 'Model'}, {addition}"
