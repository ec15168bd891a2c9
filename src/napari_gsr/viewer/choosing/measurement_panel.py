"""The measurements that recovery starts from."""

from math import isqrt

from ..opening.file_layers import measurement_layers
from ..widgets import dialogs
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.notice import Notice


class MeasurementPanel(Column):
    def __init__(self, context: DockContext) -> None:
        self._context, self._worker, self._summary = context, context.worker(), Notice(name="measurements")
        tooltip = "Opens a measurement file, as dropping it on the viewer does."
        super().__init__([row(None, self._summary, context.button("open_measurements", "Open…", tooltip, self._open))])
        context.session.events.source.connect(self._describe)
        self._describe()

    def _describe(self) -> None:
        measured = self._context.session.measured()
        if measured is None:
            self._summary.say("No measurements yet.")
        else:
            rows, pixels = measured.matrix.shape
            how = "as a whole" if measured.measurements.ndim == 1 else f"in blocks of {isqrt(pixels)}"
            self._summary.say(f"{rows / pixels:.0%} measured, {how}.")

    def _open(self) -> None:
        if path := dialogs.open_path(self, "Open measurements", "npz"):
            self._worker.start(lambda _: measurement_layers(path), self._context.results.open)
