"""What one press of Run does: a run for each selected layer, one after the other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

from napari.components import LayerList
from napari.layers import Image

from ...files.methods import as_stopped
from ...files.recipe import INPUT_TYPE
from ...notes import labelled
from ..layers.metadata import RECORD
from ..state.request import LayerRequest
from ..wording import listed
from .iterations import Stop
from .run import Progress, Run


@dataclass(eq=False)
class QueuedRun:
    """One layer's run. `layer` is its result, once there is one, and `note` the end of its name while unfinished."""

    source: Image
    mask: Any
    run: Run
    layer: Image | None = None
    note: str = ""

    def label(self) -> None:
        """Have the result's name and record say whether it is whole."""
        assert self.layer is not None
        name, self.note = self.layer.name.replace(self.note, ""), ""
        record = self.run.record
        if not self.run.complete:
            self.note, record = f" ({self.run.progress_text()})", as_stopped(record) | {"missing": self.run.missing()}
        self.layer.name, self.layer.metadata[RECORD] = name + self.note, record


class RunQueue:
    def __init__(self, parts: list[QueuedRun]) -> None:
        self.parts = parts

    @property
    def complete(self) -> bool:
        return all(part.run.complete for part in self.parts)

    @property
    def can_be_finished(self) -> bool:
        """Whether Run can resume. A single tile has nothing finished to go on from."""
        return not self.complete and (len(self.parts) > 1 or self.parts[0].run.tile_count > 1)

    def layers(self) -> list[Image]:
        return [part.layer for part in self.parts if part.layer is not None]

    def set_stopping(self, stopping: bool) -> None:
        for part in self.parts:
            part.run.stopping = stopping

    def matches_requests(self, requests: dict[Image, LayerRequest], layers: LayerList) -> bool:
        """Whether these requests ask for the same work, so that it can be resumed."""
        return (
            requests.keys() == {part.source for part in self.parts}
            and all(layer in layers for layer in self.layers())
            and all(requests[part.source].is_same_work(part.run.request) for part in self.parts)
        )

    def updates(self, stop: Stop) -> Iterator[tuple[QueuedRun, Progress]]:
        # Layers that are restored together are saved as one image, so they get one type.
        types = (part.run.request.float_type() for part in self.parts if len(self.parts) > 1)
        shared = next((each for each in types if each is not None), None)
        for part in self.parts:
            part.run.float_type = shared
            if not (part.run.complete or part.run.stopping or stop()):
                yield from ((part, progress) for progress in part.run.updates(stop))

    def fraction(self, part: QueuedRun, progress: Progress) -> float:
        return (self.parts.index(part) + progress.fraction) / len(self.parts)

    def summary(self) -> str:
        stores = [str(part.run.store) for part in self.parts if part.run.store and part.layer]
        names, stored = listed([layer.name for layer in self.layers()]), f", stored in {', '.join(stores)}"
        lines = [f"{'Done' if self.complete else 'Stopped'}: {names}{stored if stores else ''}."]
        if any(part.layer and INPUT_TYPE in part.run.record for part in self.parts):
            lines.append("The result is float32, since whole numbers would lose light.")
        lines += [f"Not restored: {each.run.missing()}." for each in self.parts if each.layer and not each.run.complete]
        if waiting := [part.source.name for part in self.parts if not (part.layer or part.run.complete)]:
            lines.append(f"Not begun: {listed(waiting)}.")
        advice = (
            "Run finishes it, and keeps what is done." if self.can_be_finished else "Run starts again, in a new layer."
        )
        return " ".join(lines + [advice] * (not self.complete))

    def warnings(self, is_on_show: Callable[[str], bool]) -> list[str]:
        """The warnings of all runs that are not on show already. One that applies to only some layers names them."""
        found: dict[str, list[str]] = {}
        for part in self.parts:
            for warning in filterfalse(is_on_show, part.run.warnings):
                found.setdefault(warning, []).append(part.source.name)
        return [note if len(of) == len(self.parts) else labelled(listed(of), note) for note, of in found.items()]
