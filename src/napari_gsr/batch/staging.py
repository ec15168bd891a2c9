"""The folder beside an output in which its tiles gather, so that an interrupted run can go on from them."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import locket
import numpy as np
import zarr

from ..description.image import Image
from ..files.atomic import UNSUPPORTED, publish, remove, replacing
from ..files.images import ZARR, format_for, write_images
from ..files.images.zarr.stores import create_array_store
from ..restoration.layout import Region

ENDING = ".gsr-partial"


class TileStore:
    """A zarr array with a chunk for each tile. zarr renames a chunk into place, so one that exists is whole."""

    def __init__(self, folder: Path, result: Image, chunks: tuple[int, ...], fingerprint: str) -> None:
        # Each fingerprint has its own tiles, so a run with a mistyped setting neither uses nor destroys another's.
        self.tiles = folder / f"tiles-{fingerprint[:24]}"
        self.is_begun = self.tiles.exists()
        """Whether it may have tiles."""
        if not self.tiles.exists():
            with replacing(self.tiles, overwrite=False) as empty:
                create_array_store(empty, result, chunks)
        self._array = zarr.open_array(self.tiles, mode="r+").with_config({"write_empty_chunks": True})
        self.image = replace(result, data=self._array)
        self.amend_record()
        self._counts_file = folder / f"iterations-{fingerprint[:24]}.json"
        self.counts: set[tuple[int, ...]] = set()
        """The iterations that tiles have taken, in this run and those that it resumes."""
        if self._counts_file.exists():
            self.counts.update(map(tuple, json.loads(self._counts_file.read_bytes())))

    def add_counts(self, counts: tuple[int, ...]) -> None:
        if counts and counts not in self.counts:
            self.counts.add(counts)
            with replacing(self._counts_file, overwrite=True) as temporary:
                temporary.write_text(json.dumps(list(self.counts)), encoding="utf-8")

    def has(self, region: Region) -> bool:
        position = tuple(axis.start // edge for axis, edge in zip(region, self._array.chunks, strict=True))
        chunk = self.tiles / self._array.metadata.encode_chunk_key(position)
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
        self.is_begun = True
        self._array[region] = np.asarray(pixels, self._array.dtype)

    def amend_record(self, **entries: Any) -> None:
        self.image = replace(self.image, record=(self.image.record or {}) | entries)
        self._array.update_attributes({"gsr": self.image.record})


class Staging:
    """The folder of one output, with a store for each of its images."""

    def __init__(self, path: Path, folder: Path) -> None:
        self._path, self._folder, self._stores = path, folder, list[TileStore]()
        self._earlier = set(folder.glob("tiles-*"))

    def add_store(self, result: Image, chunks: tuple[int, ...], fingerprint: str) -> TileStore:
        self._stores.append(TileStore(self._folder, result, chunks, fingerprint))
        return self._stores[-1]

    def starts_afresh(self) -> bool:
        """Whether an earlier run left tiles, and the first store can use none of them."""
        return bool(self._earlier) and len(self._stores) == 1 and not self._stores[0].is_begun

    def holds_tiles(self) -> bool:
        """Whether there is anything to resume from, for this run or another."""
        return bool(self._earlier) or any(store.is_begun for store in self._stores)

    def finish(self, overwrite: bool) -> None:
        for leftover in list(self._folder.rglob("*.partial")):
            remove(leftover)
        first, *others = self._stores
        if not others and format_for(self._path, first.image) is ZARR:
            publish(first.tiles, self._path, overwrite)
        else:
            write_images(self._path, [store.image for store in self._stores], overwrite, self._folder)
        self._stores, self._earlier = [], set()


def staging_folder(path: Path) -> Path:
    return path.with_name(path.name + ENDING)


@contextmanager
def staged(path: Path, warn: Callable[[str], None]) -> Iterator[Staging]:
    """The staging for an output. It stays on disk only if it has tiles to resume from."""
    folder = staging_folder(path)
    folder.mkdir(parents=True, exist_ok=True)
    staging = None
    try:
        with _locked(folder, path, warn):
            yield (staging := Staging(path, folder))
    finally:
        # Windows deletes no open file, so the lock goes first.
        if staging is not None and not staging.holds_tiles():
            with suppress(OSError):
                remove(folder)


def _locked(folder: Path, path: Path, warn: Callable[[str], None]) -> ExitStack:
    held = ExitStack()
    try:
        held.enter_context(locket.lock_file(str(folder / "lock"), timeout=0))
    except locket.LockError:
        raise FileExistsError(f"Another run is writing {path}. Wait for it, or choose another name.") from None
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise
        warn(f"The disk of {path} has no file locks. Make sure that no other run writes it at the same time.")
    return held
