"""The saved solution: a NumPy .npz of two arrays and a JSON record. See docs/files.md."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from petsccav.discrete.resolution import SCHEMES, Resolution
from petsccav.discrete.state import State
from petsccav.errors import InputError, require_count
from petsccav.files.atomic import PathLike, replacing
from petsccav.model.boundary import Frame

FORMAT_VERSION = 1
_MOST_MEGABYTES = 64


def write_archive(path: PathLike, result: dict[str, Any], state: State, frame: Frame) -> None:
    record = {
        "result": result,
        "resolution": asdict(state.resolution),
        "centre": [state.centre.real, state.centre.imag],
        "frame": [frame.reference, frame.deformed, frame.shift.real, frame.shift.imag],
    }
    with replacing(path) as scratch, open(scratch, "wb") as file:
        np.savez(
            file,
            format_version=FORMAT_VERSION,
            record=np.frombuffer(json.dumps(record).encode(), np.uint8),
            fields=state.fields,
            outlines=state.outlines,
        )


class _Refusal(InputError):
    """A complaint that is already worded for the user."""


@contextmanager
def opened_archive(path: PathLike) -> Iterator[tuple[dict[str, Any], State, Frame]]:
    """Yield the result, state and frame. Whatever fails in the block is blamed on the file."""
    try:
        with open(path, "rb") as file:
            with zipfile.ZipFile(file) as members:
                if sum(member.file_size for member in members.infolist()) > _MOST_MEGABYTES * 1e6:
                    raise _Refusal(f"{path} unpacks to more than the limit of {_MOST_MEGABYTES} MB")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                if (version := int(arrays["format_version"])) > FORMAT_VERSION:
                    raise _Refusal(
                        f"{path} has format version {version}, and this petsccav reads up to "
                        f"{FORMAT_VERSION}; upgrade petsccav"
                    )
                contents = _decode(arrays)
        yield contents
    except _Refusal as refusal:
        raise InputError(str(refusal)) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # damage shows up as many kinds of exception
        raise InputError(
            f"{path} is damaged or is not a saved solution ({type(error).__name__}: {error})"
        ) from None


def _decode(arrays: Any) -> tuple[dict[str, Any], State, Frame]:
    record = json.loads(arrays["record"].tobytes())
    stored = record["resolution"]
    degrees = tuple(require_count("degree", degree, 1) for degree in stored["degrees"])
    resolution = Resolution(**stored | {"degrees": degrees})
    fields, outlines = arrays["fields"].astype(complex), arrays["outlines"].astype(complex)
    shape = (2, resolution.N // 2 + 1, resolution.M + 1)
    if resolution.scheme not in SCHEMES or fields.shape != shape or outlines.shape != shape[:2]:
        raise ValueError("its coefficients do not match its resolution")
    if not (np.isfinite(fields).all() and np.isfinite(outlines).all()):
        raise ValueError("its coefficients are not finite")
    inputs = record["result"]["inputs"]
    eps = inputs["eps"] / inputs["gamma"]
    reference, deformed, *shift = map(float, record["frame"])
    state = State(eps, resolution, fields, outlines, complex(*record["centre"]))
    return record["result"], state, Frame(reference, deformed, complex(*shift))
