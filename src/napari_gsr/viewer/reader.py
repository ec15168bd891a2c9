"""Opening a measurement file by drag and drop."""

from collections.abc import Callable
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from .model.opening import measurement_layers


def get_reader(path: str | list[str]) -> Callable[[str], list[tuple]] | None:
    """Declines any .npz file but ours, so that other readers get their turn."""
    if not isinstance(path, str):
        return None
    try:
        with ZipFile(path) as archive:
            ours = {"measurements.npy", "matrix.npy"} <= set(archive.namelist())
    except (OSError, BadZipFile):
        return None
    return (lambda name: measurement_layers(Path(name))) if ours else None
