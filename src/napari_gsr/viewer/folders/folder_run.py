"""The dock's settings on a folder, through the same code as ``napari-gsr run``."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ...batch.folders import restore_files
from ...batch.listing import files_in
from ...batch.reporting import Outcome, Reporter
from ...batch.request import Request
from ...batch.runner import Runner
from ...description.image import Axis, Image
from ...files.images import write_image
from ...files.recipe import Recipe
from ...resolving.blurs import MeasuredBlur
from ...resolving.microscopes import Microscope
from ...restoration.arrays import Array
from ..wording import explained, in_dock_words


@dataclass(frozen=True)
class FolderRun:
    """`masks` is a file or a folder of them. Without it, `drawn` is the dock's mask, if any, and serves every file."""

    recipe: Callable[[], Recipe]
    images: Path
    results: Path
    ending: str | None
    overwrite: bool
    masks: Path | None
    drawn: Array
    blur: Microscope | MeasuredBlur | None

    def outcomes(self, reporter: Reporter) -> Iterator[Outcome]:
        if not self.images.is_dir():
            raise ValueError(f"{self.images} is not a folder. Choose the one that holds the images.")
        if self.results.resolve() == self.images.resolve():
            raise ValueError("The results need a folder of their own, so that no image is replaced. Choose another.")
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            mask = self.masks
            if mask is None and self.drawn is not None:
                axes = tuple(map(Axis, "yx".rjust(len(self.drawn.shape), "q")))
                write_image(mask := Path(scratch, "mask.npy"), Image(self.drawn, axes))
            request = Request(self.recipe(), mask=mask, blur=self.blur)
            runner = Runner(reporter, self.overwrite)
            yield from restore_files(request, [self.images], self.results, runner, self.ending)


def contents(folder: Path, measurements: bool) -> str:
    if not folder.is_dir():
        return "There is no such folder."
    count = len(files_in(folder, Reporter(), measurements))
    return f"The folder has {count or 'no'} file{'s' * (count != 1)} to restore. Subfolders are not searched."


def described(outcome: Outcome) -> str:
    if outcome.error is None:
        return f"{outcome.name}: {'already done' if outcome.skipped else 'done'}"
    reason = in_dock_words(explained(outcome.error))
    return f"{outcome.name} failed: {reason.replace(str(outcome.source), outcome.source.name)}"


def summary(outcomes: list[Outcome]) -> str:
    failed = [each.source.name for each in outcomes if each.error is not None]
    text = f"{len(outcomes) - len(failed)} of {len(outcomes)} files done."
    return f"{text} Failed: {', '.join(failed)}." if failed else text
