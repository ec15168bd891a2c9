"""The table of each channel's optics."""

from functools import partial
from html import escape
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QSizePolicy, QWidget

from ...resolving.channel_optics import ChannelOptics
from ...resolving.microscopes import TRANSMITTED
from ..layers.channels import LayerChannel
from ..widgets.context import DockContext
from ..widgets.layout import Column, wheel_only_scrolls
from ..widgets.style import set_tone
from .kinds import OF_EACH_CHANNEL, PARAMETERS

_MICROSCOPES = {
    "widefield": "Widefield",
    "confocal": "Confocal",
    "spinning_disk": "Spinning disk",
    "light_sheet": "Light sheet",
    TRANSMITTED: "Transmitted",
}
_HEADINGS = ("Channel", "Microscope", "Light,\nnm", "Laser,\nnm", "Pinhole,\nAU")
_WIDTHS = (52, 128, 47, 47, 47)
_COLUMNS = ("microscope", *OF_EACH_CHANNEL)


def show_origin(label: QLabel, origin: str) -> None:
    label.setText(origin)
    set_tone(label, "caution" if origin == "assumed" else "typed" if origin == "typed" else "")


class OpticsTable(Column):
    """A row for each channel to restore. `cells` and `marks` have, for each row, the widgets by the value's name."""

    def __init__(self, context: DockContext) -> None:
        super().__init__(name="psf_channels")
        self._context, self._grid = context, QGridLayout()
        self._channels: list[LayerChannel] = []
        self._names: list[QLabel] = []
        self.cells: list[dict[str, Any]] = []
        self.marks: list[dict[str, QLabel]] = []
        self._grid.setHorizontalSpacing(3)
        self._grid.setVerticalSpacing(0)
        self.native.layout().addLayout(self._grid)
        for column, (heading, width) in enumerate(zip(_HEADINGS, _WIDTHS, strict=True)):
            self._place(label := _small_label(), 0, column)
            label.setText(heading)
            label.setAlignment(Qt.AlignmentFlag.AlignBottom)
            self._grid.setColumnStretch(column, width)

    def show_rows(self, rows: list[tuple[LayerChannel, ChannelOptics]]) -> None:
        self._channels = [channel for channel, _ in rows]
        while len(self.cells) < len(rows):
            self._add_row()
        for row, (label, cells, marks) in enumerate(zip(self._names, self.cells, self.marks, strict=True)):
            for widget in (label, *cells.values(), *marks.values()):
                widget.setVisible(row < len(rows))
        for row, (channel, optics) in enumerate(rows):
            self._names[row].setText(channel.name)
            # A tooltip is read as markup if it looks like it.
            self._names[row].setToolTip(f"<p>{escape(channel.name)}</p>")
            menu = self.cells[row]["microscope"]
            menu.setCurrentIndex(menu.findData(optics.kind if optics.kind in _MICROSCOPES else "widefield"))
            for name in OF_EACH_CHANNEL:
                field = self.cells[row][name]
                field.setEnabled(name in optics.values)
                if not field.isModified():
                    field.setText(
                        f"{optics.values[name]:.{3 if name == 'pinhole' else 4}g}" if field.isEnabled() else ""
                    )
            for name, mark in self.marks[row].items():
                show_origin(mark, optics.origins.get(name, ""))

    def _add_row(self) -> None:
        row, menu, name = len(self.cells), QComboBox(), QLabel()
        name.setTextFormat(Qt.TextFormat.PlainText)
        for kind, label in (*_MICROSCOPES.items(), (None, "Automatic")):
            menu.addItem(label, kind)
        menu.setToolTip("What recorded this channel. Transmitted light, such as brightfield or DIC, is only denoised.")
        menu.activated.connect(lambda _: self._set(row, "microscope", menu.currentData()))
        cells: dict[str, Any] = {"microscope": menu}
        for each in OF_EACH_CHANNEL:
            cells[each] = field = QLineEdit()
            field.setToolTip(f"{PARAMETERS[each][0].help} Delete what you typed to go back to the file's value.")
            field.editingFinished.connect(partial(self._typed, row, each))
        marks = {each: _small_label() for each in _COLUMNS}
        self._place(name, 2 * row + 1, 0)
        for column, each in enumerate(_COLUMNS, 1):
            self._place(cells[each], 2 * row + 1, column)
            self._place(marks[each], 2 * row + 2, column)
        wheel_only_scrolls(self.native)
        self._names.append(name)
        self.cells.append(cells)
        self.marks.append(marks)

    def _place(self, widget: QWidget, row: int, column: int) -> None:
        # Otherwise a long name would widen the dock.
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        widget.setMinimumWidth(1)
        self._grid.addWidget(widget, row, column)

    def _typed(self, row: int, name: str) -> None:
        field, spec = self.cells[row][name], PARAMETERS[name][0]
        if not field.isModified() or row >= len(self._channels):
            return
        field.setModified(False)
        try:
            self._set(
                row,
                name,
                spec.checked(spec.label, _number(text, spec.label)) if (text := field.text().strip()) else None,
            )
        except ValueError as error:
            self._context.session.changed.emit()
            self._context.status.report(error)

    def _set(self, row: int, name: str, value: Any) -> None:
        self._context.session.type_optics(name, value, [self._channels[row]])


def _small_label() -> QLabel:
    label = QLabel()
    label.setObjectName("small")
    return label


def _number(text: str, label: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{label} must be a number, with a point for decimals, not “{text}”.") from None
