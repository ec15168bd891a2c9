"""A contact sheet of settings to pick from."""

from functools import partial

from magicgui.widgets import ComboBox, Widget
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QGridLayout, QLayout, QToolButton

from ..blur.kinds import Blur
from ..layers.appearance import look, rendered
from ..layers.slices import bounded
from ..widgets.context import DockContext
from ..widgets.layout import Column, expose_controls, row
from ..widgets.notice import Notice
from ..widgets.pixmaps import pixmap
from .sweep import Cell, sweep, sweepable

_PIXELS, _SHOWN_IN_A_ROW, _SHOWN_IN_A_SQUARE = 112, 224, 160


class SweepWindow(Column):
    """`cells` are the buttons that show the pictures."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session = context, context.session
        self._across = ComboBox(
            name="across", choices=self._names, tooltip="The setting that grows from left to right."
        )
        self._down = ComboBox(
            name="down", choices=lambda _: [("nothing", ""), *self._names()], tooltip="The one that grows downwards."
        )
        again = context.button("again", "Sweep again", "Sweeps around the present settings and view.", self._begin)
        self._notice, self._grid = Notice(), QGridLayout()
        super().__init__([row(None, row("Across", self._across), row("Down", self._down), again), self._notice])
        self.margins = (8, 8, 8, 8)
        expose_controls(self)
        self.native.layout().addLayout(self._grid)
        self.native.layout().setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self._across.min_width = self._down.min_width = 110
        self._adopted_blur: Blur | None = None
        self.cells: list[QToolButton] = []
        self._worker = context.worker(self._notice.report)
        for menu in (self._across, self._down):
            menu.changed.connect(lambda: context.attempt(self._begin) if self.visible else None)
        events = context.session.events
        for signal in (context.closing, events.source, events.task):
            signal.connect(self._dismiss)
        events.mask.connect(self._outdated)
        events.blur.connect(self._blur_changed)

    def open_over(self, dock: Widget) -> None:
        self._begin()
        if self.native.parent() is None:
            self.native.setParent(dock.native, Qt.WindowType.Tool)
            self.native.setWindowTitle("Sweep")
        self.show()
        self.native.raise_()

    def _names(self, _: object = None) -> list[tuple[str, str]]:
        blur = self._session.blur if self._session.task == "deblur" else None
        return [(spec.label, name) for name, spec in sweepable(blur).items()]

    def _blur_changed(self, blur: Blur) -> None:
        if blur is not self._adopted_blur:
            self._outdated()

    def _dismiss(self) -> None:
        self._clear()
        self.hide()

    def _outdated(self) -> None:
        self._clear()
        self._notice.say("The inputs have changed. Press Sweep again.")

    def _clear(self) -> None:
        self._worker.cancel()
        while self.cells:
            self._grid.removeWidget(button := self.cells.pop())
            button.hide()
            button.deleteLater()

    def _begin(self) -> None:
        for menu in (self._across, self._down):
            with menu.changed.blocked():
                menu.reset_choices()
        request, across, down = self._session.request(), self._across.value, self._down.value or None
        window = bounded(self._session.of_interest(_PIXELS), request.inputs.selection.picture, _PIXELS)
        self._clear()
        self._notice.say("Working…")
        self._worker.start(
            lambda stop: sweep(request, window, across, down, stop),
            self._add,
            done=lambda: self._notice.say("Click the picture you like best to adopt its settings."),
        )

    def _add(self, cell: Cell) -> None:
        if not self.native.isVisible():
            self._clear()
            return
        edge = _SHOWN_IN_A_SQUARE if self._down.value else _SHOWN_IN_A_ROW
        picture = pixmap(rendered(cell.pixels, self._session.selection(), look(self._session.source)), edge)
        button = QToolButton(self.native)
        button.setText(f"{cell.caption}  ({cell.scores.psnr:.1f} dB)" if cell.scores else cell.caption)
        button.setIcon(QIcon(picture))
        button.setIconSize(QSize(edge, picture.height()))
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        button.setStyleSheet("QToolButton:checked { border: 2px solid #ffb000; }")
        button.setCheckable(True)
        button.setAutoExclusive(True)
        button.clicked.connect(partial(self._adopt, cell))
        self._grid.addWidget(button, cell.row, cell.column)
        self.cells.append(button)

    def _adopt(self, cell: Cell, *_: object) -> None:
        self._adopted_blur = self._session.blur = cell.request.inputs.blur or self._session.blur
        self._session.give_all(cell.request.options | {"channel_axis": self._session.given.get("channel_axis")})
        self._context.status.say("Adopted the settings of that picture.")
