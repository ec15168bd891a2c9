"""The inputs of a batch: the files in its folders, less what an earlier run wrote, and the images in its files."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..files.images import FORMATS, is_image, read_record, read_series
from ..files.images.reading import VENDOR_ENDINGS
from ..files.images.series import Series
from ..files.images.vendors.ndtiff import INDEX
from ..files.images.zarr.stores import is_store
from ..files.recipe import ERROR_MAP
from ..files.stored_noise import is_maps_file
from .guards import identity
from .reporting import Reporter

# A file with such a name is taken whatever it holds, so that a damaged one is reported.
_IMAGES = (*FORMATS, *VENDOR_ENDINGS, ".jpg", ".jpeg", ".tf8", ".lsm", ".stk", ".svs")
_MEASUREMENTS = (".npz", ".npy", ".mat")
# Nobody expects a result from these, so passing over them is no cause for a warning.
_NOTES = (".txt", ".md", ".log", ".csv", ".tsv", ".json", ".xml", ".yaml", ".ini", ".db", ".py", ".pdf", ".xlsx")


@dataclass(frozen=True)
class BatchItem:
    """What makes one result: the series of `source` that have this `file` and `part`."""

    source: Path
    file: Path
    part: str = ""

    def select_series(self, series: list[Series]) -> list[Series]:
        return [each for each in series if (each.file, each.part) == (self.file, self.part)]


def is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def files_in(path: Path, reporter: Reporter, measurements: bool = False) -> list[Path]:
    """A folder's images or measurements, reporting the files that are skipped. Any other path is returned alone."""
    if not is_plain_folder(path):
        return [path]
    visible = sorted(each for each in path.iterdir() if not (each.name.startswith(".") or is_maps_file(each)))
    taken = [each for each in visible if (each.suffix.lower() in _MEASUREMENTS if measurements else _is_wanted(each))]
    if others := sorted(each for each in {*visible} - {*taken} if each.is_file() and each.name != INDEX):
        say = reporter.tell if all(each.suffix.lower() in _NOTES for each in others) else reporter.warn
        others.sort(key=lambda each: each.suffix.lower() in _NOTES)
        say(f"Skipped in {path}, as not readable {'measurements' if measurements else 'images'}: {some_names(others)}.")
    if maps := set(filter(is_error_map, taken)):
        reporter.tell(f"Skipped in {path}, as error maps: {some_names(sorted(maps))}.")
    return [each for each in taken if each not in maps]


def some_names(paths: list[Path]) -> str:
    return ", ".join(each.name for each in paths[:5]) + (f" and {len(paths) - 5} more" if paths[5:] else "")


def _is_wanted(path: Path) -> bool:
    try:
        return path.suffix.lower() in _IMAGES or ((path.is_file() or path.is_dir()) and is_image(path))
    except OSError:
        return True  # Its failure is reported when its turn comes.


def items_of(sources: Iterable[Path]) -> tuple[list[BatchItem], list[Path]]:
    """The items, and every file that belongs to them. A set of files is taken once, however many of them are named."""
    items: dict[tuple[Path, str], BatchItem] = {}
    members: dict[Path, Path] = {}
    for source in sources:
        if source.resolve() in members:
            continue
        series = _series(source)
        for item in [BatchItem(source, each.file, each.part) for each in series] or [BatchItem(source, source)]:
            items.setdefault((item.file.resolve(), item.part), item)
        members |= {each.resolve(): each for each in (source, *(series[0].members if series else ()))}
    return list(items.values()), list(members.values())


def with_members(sources: Iterable[Path]) -> list[Path]:
    """These files, and the others of their sets."""
    return items_of(sources)[1]


def _series(source: Path) -> list[Series]:
    """Empty for an unreadable file. Its error is reported when the batch reaches it."""
    with suppress(Exception):
        return read_series(source)
    return []


def is_error_map(path: Path) -> bool:
    """Of those that are named as such. The name is asked first, so that few files have to be read."""
    return "error" in path.name and ERROR_MAP.items() <= _record(path).items()


def is_own_output(source: Path, result: Path, errors: Path | None) -> bool:
    """Whether it is a result that lies where its own `result` would go, or a map that lies where the maps go.

    Any other result is the input of a next step.
    """
    if _is_same(source, result):
        return bool(_record(source))
    if errors is not None and _is_same(source, errors):
        return ERROR_MAP.items() <= _record(source).items()
    return errors is not None and _is_same(source.parent, errors) and is_error_map(source)


def _is_same(path: Path, other: Path) -> bool:
    try:
        return identity(path) == identity(other)
    except OSError:
        return False


def _record(path: Path) -> dict[str, Any]:
    """Empty for an unreadable file. Its error is reported when the batch reaches it."""
    try:
        return read_record(path) or {}
    except Exception:
        return {}
