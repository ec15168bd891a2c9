"""Compact rows, columns and folds."""

from collections.abc import Iterator, Sequence
from typing import Any

from magicgui.widgets import Container, Label, PushButton, Widget
from qtpy.QtWidgets import QComboBox, QSizePolicy

_LABEL_WIDTH, _WIDE_LABEL, _SPACING = 70, 90, 4


class Column(Container):
    """Widgets one below the other, with no labels or margins of its own."""

    def __init__(self, widgets: Sequence[Widget] = (), **keywords: Any) -> None:
        super().__init__(widgets=widgets, labels=False, **keywords)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(_SPACING)


def row(label: str | None, *widgets: Widget, wide: bool = False) -> Column:
    """Widgets side by side, after a label as wide as every other, or `wide` for the longer names."""
    for widget in widgets:
        if isinstance(widget.native, QComboBox):
            # Otherwise a long layer name would widen the dock.
            widget.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    if label is None:
        return Column(widgets, layout="horizontal")
    caption = Label(value=label, tooltip=widgets[0].tooltip)
    caption.native.setFixedWidth(_WIDE_LABEL if wide else _LABEL_WIDTH)
    return Column([caption, *widgets], layout="horizontal")


class Fold(Column):
    """A heading that shows and hides what is under it."""

    def __init__(self, name: str, title: str, tooltip: str, widgets: Sequence[Widget]) -> None:
        self._title, self._content = title, Column(widgets)
        self._heading = PushButton(name=name, tooltip=tooltip)
        self._heading.native.setCheckable(True)
        self._heading.native.setStyleSheet("QPushButton { text-align: left; background: none; padding: 2px 0; }")
        self._heading.native.toggled.connect(self._unfold)
        super().__init__([self._heading, self._content])
        self._unfold(False)

    def _unfold(self, unfolded: bool) -> None:
        self._heading.text = f"{'▾' if unfolded else '▸'} {self._title}"
        self._content.visible = unfolded


def expose_controls(dock: Container) -> None:
    """Make every named control an attribute of the dock, as its direct children already are."""
    for part in dock:
        for control in _named_controls(part):
            setattr(dock, control.name, control)


def _named_controls(widget: Widget) -> Iterator[Widget]:
    for child in widget if isinstance(widget, Container) else ():
        yield from [child] if child.name else _named_controls(child)
