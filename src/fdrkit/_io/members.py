"""bzip2 and xz files of several members, as `cat` and parallel compressors make them.

Python's own readers take a damaged later member for padding, and end there without an error.
"""

import io
from collections.abc import Callable
from typing import IO, Any

READ_AT_ONCE = 1 << 16
PADDING = b"\0\r\n"


def open_members(decompressor: Callable[[], Any], packed: IO[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Members(decompressor, packed))


class _Members(io.RawIOBase):
    def __init__(self, decompressor: Callable[[], Any], packed: IO[bytes]) -> None:
        self.new_member, self.packed = decompressor, packed
        self.member, self.position = decompressor(), 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        unpacked = b""
        while not unpacked:
            data = b""
            if self.member.eof:
                data = self.member.unused_data
                while not (data := data.lstrip(PADDING)):
                    if not (data := self.packed.read(READ_AT_ONCE)):
                        return 0
                self.member = self.new_member()
            elif self.member.needs_input and not (data := self.packed.read(READ_AT_ONCE)):
                raise EOFError("it ends in the middle of a member")
            unpacked = self.member.decompress(data, len(buffer))
        buffer[: len(unpacked)] = unpacked
        self.position += len(unpacked)
        return len(unpacked)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """A zip inside, such as a workbook, is read from its end."""
        while whence == io.SEEK_END and self.read(READ_AT_ONCE):
            pass
        target = offset if whence == io.SEEK_SET else self.position + offset
        if target < self.position:
            self.packed.seek(0)
            self.member, self.position = self.new_member(), 0
        while self.position < target and self.read(min(READ_AT_ONCE, target - self.position)):
            pass
        return self.position
