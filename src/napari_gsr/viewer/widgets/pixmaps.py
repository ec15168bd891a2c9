"""From arrays to Qt's pictures."""

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap


def pixmap(rgb: np.ndarray, edge: int) -> QPixmap:
    """8-bit RGB, scaled without smoothing to fit a square."""
    content, (height, width) = rgb.tobytes(), rgb.shape[:2]
    image = QImage(content, width, height, 3 * width, QImage.Format.Format_RGB888).copy()
    return QPixmap.fromImage(image).scaled(edge, edge, Qt.AspectRatioMode.KeepAspectRatio)
