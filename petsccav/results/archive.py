"""The saved solution: a NumPy .npz of a JSON record and some arrays. See docs/files.md."""

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from petsccav.arrays import Array, Record
from petsccav.discretisations.stored_states import Deformation, checked, restored, restored_ball
from petsccav.errors import InputError
from petsccav.files.atomic import PathLike, replacing, require_path
from petsccav.model.axes import Axes
from petsccav.model.boundary import Frame
from petsccav.model.problem import problem_from_record

FORMAT_VERSION = 3
_MOST_MEGABYTES = 256


def write_archive(path: PathLike, result: Record, state: Deformation, frame: Frame) -> None:
    record, arrays = state.stored()
    record |= {
        "result": result,
        "frame": [frame.reference, frame.deformed, frame.shift.real, frame.shift.imag],
    }
    if frame.axes is not None:
        record["axes"] = [each.tolist() for each in frame.axes]
    members: Record = {"format_version": FORMAT_VERSION, **arrays}
    members["record"] = np.frombuffer(json.dumps(record).encode(), np.uint8)
    with replacing(path) as scratch, open(scratch, "wb") as file:
        np.savez(file, **members)


class _Refusal(InputError):
    """A complaint that is already worded for the user."""


@contextmanager
def opened_archive(path: PathLike) -> Iterator[tuple[Record, Deformation, Frame]]:
    """Yield the result, state and frame. Whatever fails in the block is blamed on the file."""
    require_path("path", path)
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


def _decode(arrays: Mapping[str, Array]) -> tuple[Record, Deformation, Frame]:
    record = json.loads(arrays["record"].tobytes())
    inputs = record["result"]["inputs"]
    if record.get("kind") == "voids":
        from petsccav.discretisations.voids.stored import restored_body

        state: Any = restored_body(record, arrays, problem_from_record(inputs))
    elif record.get("kind") == "ball":
        state = restored_ball(record, arrays, inputs["eps"] / inputs["gamma"])
    else:
        state = restored(record, arrays, inputs["eps"] / inputs["gamma"], inputs.get("dim", 2))
    reference, deformed, *shift = map(float, record["frame"])
    axes = Axes(*checked(np.array(record["axes"]), float, 2, 3, 3)) if "axes" in record else None
    return record["result"], state, Frame(reference, deformed, complex(*shift), axes)
