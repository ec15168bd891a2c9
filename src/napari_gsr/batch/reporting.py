"""What a batch tells whoever started it."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from ..restoration.running.side_by_side import Advance


class Reporter:
    """Ignores everything and never cancels. The command and the dock override what they show."""

    def tell(self, text: str) -> None:
        """A line on how the work goes."""

    def warn(self, text: str, file: str = "", image: str = "") -> None:
        """A line that the user should not miss. It may be about the file with this label, and one image of it."""

    def progress(self, label: str, total: int, done: int) -> AbstractContextManager[Advance]:
        """Open while the tiles of one file are solved. `done` of them come from an earlier run."""
        return nullcontext(lambda tiles: None)

    def cancelled(self) -> bool:
        """Asked often, from any thread. Once true, the batch raises `Cancelled`, and keeps its tiles to resume from."""
        return False


@dataclass(frozen=True)
class Outcome:
    """What became of one result. Without an `error` the output is whole; `skipped` says that it already was."""

    source: Path
    output: Path
    skipped: bool = False
    error: Exception | None = None
    part: str = ""
    """Which scene or field of the source, if each has a result of its own."""

    @property
    def name(self) -> str:
        return f"{self.source.name} {self.part}".strip()
