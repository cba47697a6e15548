"""Writing a file whole or not at all."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from petsccav.errors import InputError, ParameterError

PathLike = str | os.PathLike[str]


def cannot_write(path: PathLike, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror or error}")


def _is_stream(path: PathLike) -> bool:
    """A device or pipe, such as /dev/stdout, which a rename would destroy."""
    if os.fspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:80]}.{uuid.uuid4().hex[:8]}.tmp")


def require_path(name: str, path: object) -> None:
    """Python would take True, or any whole number, for a file that is open already."""
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(name, f"must be the name of a file, not {path!r}")


def require_writable(path: PathLike) -> None:
    """Find out now, not after the solve."""
    if _is_stream(path):
        return
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError(f"cannot write {path}: it names a folder; give a file name")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}; create it")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        probe = _beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise cannot_write(path, error) from None


def sync_folder(folder: Path) -> None:
    """Make a new name in it outlast a crash of the node."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return  # a folder that may be written but not read
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
            raise
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file, which takes the place of `path` if the block succeeds."""
    require_path("path", path)
    stream = _is_stream(path)
    target = Path(os.path.realpath(path))
    scratch = _beside(Path(tempfile.gettempdir(), "petsccav") if stream else target)
    try:
        yield scratch
        if stream:
            with open(path, "ab") as sink:
                sink.write(scratch.read_bytes())
            return
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        if target.is_file():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
        sync_folder(target.parent)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())
