"""Save plants, systems and results."""

from __future__ import annotations

from geodec.io import disk, formats
from geodec.io.disk import PathLike


def save(thing: object, path: PathLike) -> None:
    """Write a plant, a system or a result, in the format that the path's suffix names.

    A .json file holds any of them whole, and `load` returns an equal object. A .mat or .npz file holds a
    plant or a system, and of a design its controller. A .c or .h file holds the step function of a
    discrete-time controller. If writing fails, a file that was there stays as it was.
    """
    target = disk.as_path(path)
    write = formats.writer(target)
    with disk.replacing(target) as stream:
        write(thing, stream, target.stem)
