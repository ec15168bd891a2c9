"""The convergence plot, and the scores against a known truth."""

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from ..choosing.source_panel import is_picture
from ..running.iterations import WindowIterate
from ..widgets.choices import LayerChoice
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.notice import Notice

_CHANGE, _PSNR = QColor("#2f80d0"), QColor("#b86a00")
_HEIGHT, _SMALLEST_CHANGE = 40, 1e-4
_CAPTION = "change per iteration"


class ScoresPanel(Column):
    """`reference_row` is for the caller to place."""

    def __init__(self, context: DockContext) -> None:
        tooltip = "The true image, if you have it. PSNR, ISNR and FSIM then appear under the plot."
        reference = LayerChoice(context.viewer, is_picture, "(none)", name="reference", tooltip=tooltip)
        self.reference_row = row("Reference", context.bind(reference, "reference"))
        self._scores, self.plot = Notice(name="scores"), Plot()
        super().__init__([self._scores])
        self.native.layout().insertWidget(0, self.plot)
        context.stepped.connect(self._stepped)
        context.scored.connect(self._show_scores)
        events = context.session.events
        events.reference.connect(self._forget_scores)
        for signal in (events.source, events.task):
            signal.connect(self._forget)
        self._forget()

    def _stepped(self, step: WindowIterate) -> None:
        self.visible = True
        self.plot.add(step)
        self._show_scores(step.scores)

    def _forget(self) -> None:
        self.plot.clear()
        self._forget_scores()
        self.visible = False

    def _forget_scores(self) -> None:
        self._show_scores(None)

    def _show_scores(self, scores: object) -> None:
        self._scores.say(str(scores or ""))
        self._scores.visible = bool(scores)


class Plot(QWidget):
    """The change in each iteration on a log scale and, given a reference, PSNR. `points` maps iterations to both."""

    def __init__(self) -> None:
        super().__init__()
        self.points: dict[int, tuple[float, float]] = {}
        self._total = 1
        self.setFixedHeight(_HEIGHT)
        self.setToolTip(
            "Blue: how much each iteration changes the picture, on a scale of 255. It falls as the result settles. "
            "Orange: PSNR against the reference."
        )

    def add(self, step: WindowIterate) -> None:
        if step.number == 1:
            self.points.clear()
        self.points[step.number] = step.change, step.scores.psnr if step.scores else np.nan
        self._total = step.total
        self.update()

    def clear(self) -> None:
        self.points.clear()
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, frame = QPainter(self), QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(128, 128, 128, 110))
        painter.drawRoundedRect(frame, 3, 3)
        inside = frame.adjusted(5, 3, -5, -3)
        if not self.points:
            return
        changes, psnr = np.array(list(self.points.values())).T
        curves = inside.adjusted(0, 0, -painter.fontMetrics().horizontalAdvance(f" {_CAPTION}"), 0)
        self._draw(painter, curves, np.log(np.maximum(changes, _SMALLEST_CHANGE)), _CHANGE)
        painter.drawText(inside, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom, _CAPTION)
        if np.isfinite(psnr).all():
            self._draw(painter, curves, psnr, _PSNR)
            painter.drawText(inside, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop, "PSNR")

    def _draw(self, painter: QPainter, area: QRectF, values: np.ndarray, colour: QColor) -> None:
        across = area.left() + area.width() * (np.array(list(self.points)) - 1) / max(self._total - 1, 1)
        down = area.bottom() - area.height() * (values - values.min()) / (np.ptp(values) or 1)
        points = [QPointF(x, y) for x, y in zip(across, down, strict=True)]
        painter.setPen(QPen(colour, 1.5))
        painter.drawPolyline(QPolygonF(points))
        painter.drawEllipse(points[-1], 1.5, 1.5)
