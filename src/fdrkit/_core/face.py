"""A public object is a thin face on a plain record, and `record_of` is the one way to that."""

from typing import Generic, TypeVar

Record = TypeVar("Record", covariant=True)


class Face(Generic[Record]):
    _record: Record


def record_of(face: Face[Record]) -> Record:
    # The one door: every other package comes through here.
    return face._record  # noqa: SLF001
