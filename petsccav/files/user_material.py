"""A material from the user's own Python file, named as FILE.py:NAME."""

import runpy
from pathlib import Path

from petsccav.errors import InputError
from petsccav.files.text import suggestion


def read_member(path: str, name: str) -> object:
    """Run the file, as the user asked by naming it, and take the function or material `name`."""
    if not Path(path).is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        defined = runpy.run_path(path)
    except (Exception, SystemExit) as error:
        raise InputError(f"running {path} failed with {type(error).__name__}: {error}") from None
    if name not in defined:
        raise InputError(f"{path} defines no {name!r}{suggestion(name, list(defined))}")
    return defined[name]
