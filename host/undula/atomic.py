"""Write files so that a failure leaves the old content untouched."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from undula.errors import UndulaError

FileName = str | os.PathLike[str]


def check_outputs(outputs: Iterable[FileName | None], inputs: Iterable[FileName | None]) -> None:
    """Refuse, before the work is done, what could not be written or would destroy an input.

    None is skipped, as is an input that names no file, such as "egm96" or an EPSG code.
    """
    sources = [source for source in inputs if source and os.path.isfile(source)]
    seen = set()
    for path in filter(None, outputs):
        target = _writable(path)
        if target.exists() and any(map(target.samefile, sources)):
            raise UndulaError("is an input; give the output another name", path)
        if target in seen:
            raise UndulaError("is named for two outputs", path)
        seen.add(target)


def _writable(path: FileName) -> Path:
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise UndulaError("is a folder; give a file name", path)
    if not target.parent.is_dir():
        raise UndulaError("cannot be written: its folder does not exist", path)
    return target


@contextmanager
def replacing(path: FileName) -> Iterator[Path]:
    """Yield a scratch path beside `path` that replaces it if the block ends without an error."""
    target = _writable(path)
    if target.exists() and not target.is_file():
        yield target  # a pipe or a device must be written to, never replaced
        return
    scratch = target.with_name(f".undula-{os.urandom(6).hex()}{target.suffix}")
    try:
        yield scratch
        with open(scratch, "r+b") as written:
            os.fsync(written.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise UndulaError(f"cannot be written: {error.strerror or error}", path) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_file(path: FileName, content: bytes | str) -> None:
    """Replace `path` with `content`; text is written as UTF-8."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
