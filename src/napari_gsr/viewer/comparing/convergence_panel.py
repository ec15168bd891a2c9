"""The convergence plot."""

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from ..running.iterations import WindowIterate

_CHANGE, _PSNR = QColor("#2f80d0"), QColor("#b86a00")
_HEIGHT, _SMALLEST_CHANGE = 40, 1e-4
_CAPTION = "change per iteration"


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
