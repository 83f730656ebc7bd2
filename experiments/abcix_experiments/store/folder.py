"""A local folder or an object-store prefix, in which files appear whole."""

import contextlib
import os
import posixpath
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

import filelock
import pyarrow as pa
from pyarrow import fs

from abcix_core.errors import InputError


class Folder:
    def __init__(self, location: str | os.PathLike[str]) -> None:
        given = os.fspath(location)
        self.location = re.sub(r"(?<=://)[^/]*@", "", given)  # for messages: without a key
        if not given:
            raise InputError("the folder's name is empty")
        if "://" in self.location:
            try:
                self.fs, root = fs.FileSystem.from_uri(given)
            except (pa.ArrowException, OSError) as error:
                raise InputError(f"{self.location}: {error}") from None
        else:
            self.fs, root = fs.LocalFileSystem(), Path(self.location).expanduser().absolute().as_posix()
        self.root: str = root.rstrip("/") or "/"
        self.local = isinstance(self.fs, fs.LocalFileSystem)

    def path(self, name: str) -> str:
        return posixpath.join(self.root, name) if name else self.root

    def show(self, name: str) -> str:
        """The file's name as the user would write it."""
        return f"{self.location.partition('?')[0].rstrip('/')}/{name}"

    def is_file(self, name: str = "") -> bool:
        return bool(self.fs.get_file_info(self.path(name)).is_file)

    def entries(self, name: str = "") -> list[fs.FileInfo]:
        found = self.fs.get_file_info(fs.FileSelector(self.path(name), allow_not_found=True))
        return sorted(found, key=lambda info: info.path)

    def files(self, name: str) -> list[str]:
        return [f"{name}/{info.base_name}" for info in self.entries(name) if info.is_file]

    def read(self, name: str) -> bytes:
        with self.fs.open_input_stream(self.path(name), compression=None) as stream:
            return bytes(stream.read())

    def write(self, name: str, data: bytes | memoryview) -> None:
        """An object store has no rename, but shows an object only once its upload is complete."""
        if not self.local:
            with self.fs.open_output_stream(self.path(name), compression=None) as stream:
                stream.write(data)
            return
        target = Path(self.path(name))
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.fs.delete_file(self.path(name))

    def move(self, name: str, target: str) -> None:
        if self.local:
            self.fs.create_dir(posixpath.dirname(self.path(target)))
        self.fs.move(self.path(name), self.path(target))

    @contextlib.contextmanager
    def lock(self) -> Iterator[None]:
        """Keep other drivers out. Where there are no locks, the store drops duplicates afterwards."""
        with contextlib.ExitStack() as stack:
            if self.local:
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(filelock.FileLock(self.path(".lock"), fallback_to_soft=False))
            yield
