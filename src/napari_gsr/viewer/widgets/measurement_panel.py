"""The measurements that recovery starts from."""

from math import isqrt

from ..model.opening import measurement_layers
from . import dialogs
from .desk import Desk
from .layout import Column, row
from .notice import Notice


class MeasurementPanel(Column):
    def __init__(self, desk: Desk) -> None:
        self._desk, self._lane, self._summary = desk, desk.lane(), Notice(name="measurements")
        tooltip = "Opens a measurement file, as dropping it on the viewer does."
        super().__init__([row(None, self._summary, desk.button("open_measurements", "Open…", tooltip, self._open))])
        desk.session.events.source.connect(self._describe)
        self._describe()

    def _describe(self) -> None:
        measured = self._desk.session.measured()
        if measured is None:
            self._summary.say("No measurements yet.")
        else:
            rows, pixels = measured.matrix.shape
            self._summary.say(f"{rows / pixels:.0%} measured, in blocks of {isqrt(pixels)}.")

    def _open(self) -> None:
        if path := dialogs.open_path(self, "Open measurements", "npz"):
            self._lane.start(lambda _: measurement_layers(path), self._desk.results.open)
