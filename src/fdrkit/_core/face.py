"""A public object keeps its private state in a record, which other packages get by `record_of`."""

from typing import Generic, TypeVar

Record = TypeVar("Record", covariant=True)


class Face(Generic[Record]):
    _record: Record


def record_of(face: Face[Record]) -> Record:
    return face._record  # noqa: SLF001
