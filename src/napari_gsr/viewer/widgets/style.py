"""The dock's own look, in the colours of napari's theme, and its thumbnails. Widgets ask for a style by object name."""

from typing import Literal

import numpy as np
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QImage, QPixmap
from qtpy.QtWidgets import QWidget

Tone = Literal["", "caution", "error", "typed"]

# Each has a contrast of at least 4.5 (WCAG's level AA) with the background of napari's theme of that kind.
_ON_DARK, _ON_LIGHT = {"caution": "#f0a030", "error": "#ff7a7e"}, {"caution": "#8f4700", "error": "#b81c22"}
_SHEET = """
QPushButton {{ border: 1px solid transparent; }}
QPushButton:focus, QCheckBox:focus, QComboBox:focus, QSlider:focus {{ border: 1px solid {text}; }}
QCheckBox, QComboBox, QSlider {{ border: 1px solid transparent; }}
QPushButton#segment {{ padding: 5px 2px; border-radius: 0; }}
QPushButton#segment:checked, QPushButton#tool:checked {{ background: {current}; }}
QPushButton#segment:disabled {{ color: {secondary}; }}
QPushButton#run {{ background: #2b6be4; color: white; font-weight: bold; border-radius: 4px; }}
QPushButton#run:hover {{ background: #1f5bcc; }}
QProgressBar#run {{ background: {foreground}; color: {text}; border: none; border-radius: 4px; text-align: center; }}
QProgressBar#run::chunk {{ background: {current}; border-radius: 4px; }}
QPushButton#flat, QPushButton#entry {{ background: none; text-align: left; padding: 2px 0; }}
QPushButton#entry {{ padding: 5px 12px; }}
QPushButton#entry:hover, QPushButton#entry:focus {{ background: {current}; border-color: transparent; }}
QWidget#popup {{ background: {background}; border: 1px solid {secondary}; }}
QLabel#aside {{ font-size: 8pt; }}
QLabel#small {{ font-size: 7pt; }}
QLabel[tone="caution"] {{ color: {caution}; }}
QLabel[tone="typed"] {{ font-weight: bold; }}
QLabel[bar="caution"] {{ border-left: 3px solid {caution}; border-radius: 0; padding-left: 4px; }}
QLabel[bar="error"] {{ border-left: 3px solid {error}; border-radius: 0; padding-left: 4px; }}
"""


def style_sheet(theme: str) -> str:
    colours = get_theme(theme)
    names = "text", "current", "secondary", "foreground", "background"
    return _SHEET.format(**{name: getattr(colours, name).as_hex() for name in names}, **tone_colours(theme))


def tone_colours(theme: str) -> dict[str, str]:
    return _ON_LIGHT if QColor(get_theme(theme).background.as_hex()).lightnessF() > 0.5 else _ON_DARK


def set_tone(label: QWidget, tone: Tone, part: Literal["tone", "bar"] = "tone") -> None:
    """Style a label's text, or give it a bar at its side."""
    if (label.property(part) or "") != tone:
        label.setProperty(part, tone)
        # Qt reads the style sheet's selectors again only when a sheet is set.
        label.setStyleSheet(f"/* {part} {tone} */")


def pixmap(rgb: np.ndarray, edge: int) -> QPixmap:
    """8-bit RGB, scaled to fit a square. Enlarged, its pixels stay sharp."""
    content, (height, width) = rgb.tobytes(), rgb.shape[:2]
    image = QImage(content, width, height, 3 * width, QImage.Format.Format_RGB888).copy()
    modes = Qt.TransformationMode
    mode = modes.SmoothTransformation if max(height, width) > edge else modes.FastTransformation
    return QPixmap.fromImage(image).scaled(edge, edge, Qt.AspectRatioMode.KeepAspectRatio, mode)
