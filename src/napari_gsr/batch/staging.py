"""The folder beside an output in which its tiles gather, so that an interrupted run can go on from them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import locket
import numpy as np
import zarr

from ..files.atomic import publish, remove, replacing
from ..files.images import ZARR, format_for, write_image
from ..files.images.image import Image
from ..files.images.zarr.stores import create_array_store
from ..restoration.layout import Region

ENDING = ".gsr-partial"


class Stage:
    """A zarr array with a chunk for each tile. zarr renames a chunk into place, so one that exists is whole."""

    def __init__(self, folder: Path, result: Image, chunks: tuple[int, ...], fingerprint: str) -> None:
        # Each fingerprint has its own tiles, so a run with a mistyped setting neither uses nor destroys another's.
        self._folder, self._result, self._tiles = folder, result, folder / f"tiles-{fingerprint[:24]}"
        self.holds_tiles = any(folder.glob("tiles-*"))
        """Whether the folder has anything to resume from, for this run or another."""
        if not self._tiles.exists():
            with replacing(self._tiles, overwrite=False) as empty:
                create_array_store(empty, result, chunks)
        self._array = zarr.open_array(self._tiles, mode="r+").with_config({"write_empty_chunks": True})
        self._array.update_attributes({"gsr": result.record})

    def has(self, region: Region) -> bool:
        position = tuple(axis.start // edge for axis, edge in zip(region, self._array.chunks, strict=True))
        chunk = self._tiles / self._array.metadata.encode_chunk_key(position)
        if not chunk.is_file():
            return False
        try:
            self._array[region]
        except Exception:
            # A power cut can leave a file with its name and without its content.
            chunk.unlink()
            return False
        return True

    def put(self, region: Region, pixels: np.ndarray) -> None:
        self.holds_tiles = True
        self._array[region] = np.asarray(pixels, self._array.dtype)

    def amend_record(self, **entries: Any) -> None:
        self._result = replace(self._result, record=(self._result.record or {}) | entries)
        self._array.update_attributes({"gsr": self._result.record})

    def finish(self, path: Path, overwrite: bool) -> None:
        for leftover in list(self._folder.rglob("*.partial")):
            remove(leftover)
        if format_for(path, self._result) is ZARR:
            publish(self._tiles, path, overwrite)
        else:
            write_image(path, replace(self._result, data=self._array), overwrite, self._folder)
        self.holds_tiles = False


@contextmanager
def staged(path: Path, result: Image, chunks: tuple[int, ...], fingerprint: str) -> Iterator[Stage]:
    """The stage for an output; `result` describes it. It stays on disk only if it has tiles to resume from."""
    folder = path.with_name(path.name + ENDING)
    folder.mkdir(parents=True, exist_ok=True)
    lock, stage = locket.lock_file(str(folder / "lock"), timeout=0), None
    try:
        lock.acquire()
    except locket.LockError:
        raise FileExistsError(f"Another run is writing {path}. Wait for it, or choose another name.") from None
    try:
        stage = Stage(folder, result, chunks, fingerprint)
        yield stage
    finally:
        # Windows deletes no open file, so the lock goes first.
        lock.release()
        if stage is not None and not stage.holds_tiles:
            with suppress(OSError):
                remove(folder)
