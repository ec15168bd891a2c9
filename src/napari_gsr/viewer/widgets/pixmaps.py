"""From arrays to Qt's pictures."""

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap


def pixmap(rgb: np.ndarray, edge: int) -> QPixmap:
    """8-bit RGB, scaled to fit a square. Enlarged, its pixels stay sharp."""
    content, (height, width) = rgb.tobytes(), rgb.shape[:2]
    image = QImage(content, width, height, 3 * width, QImage.Format.Format_RGB888).copy()
    modes = Qt.TransformationMode
    mode = modes.SmoothTransformation if max(height, width) > edge else modes.FastTransformation
    return QPixmap.fromImage(image).scaled(edge, edge, Qt.AspectRatioMode.KeepAspectRatio, mode)
