"""A contact sheet of settings to pick from."""

from functools import partial

import numpy as np
from magicgui.widgets import ComboBox, Widget
from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon
from qtpy.QtWidgets import QGridLayout, QLayout, QToolButton

from ...restoration.model.blur import BlurModel
from ...restoration.settings import SPECS
from ..blur.named_blur import BlurSpec
from ..layers.appearance import look, rendered
from ..layers.slices import central_crop
from ..state import view_region
from ..widgets.context import DockContext
from ..widgets.layout import Column, expose_controls, row, show_as_window
from ..widgets.notice import Notice
from ..widgets.style import pixmap
from ..wording import caption
from .sweep import SPREADS, Cell, default_setting, sweep, sweepable

# A row of six pictures fits beside the dock on a small screen.
_PIXELS, _SHOWN = 112, 148


class SweepWindow(Column):
    """`cells` are the buttons that show the pictures, and `input_cell` shows what they were made from."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session = context, context.session
        self._found: BlurSpec | None = None
        self._across = ComboBox(
            name="across", choices=self._names, tooltip="The setting that grows from left to right."
        )
        self._down = ComboBox(
            name="down", choices=lambda _: [("nothing", ""), *self._names()], tooltip="The one that grows downwards."
        )
        self._spread = ComboBox(name="spread", choices=list(SPREADS), tooltip="How far apart the values are.")
        self._spread.min_width = 90
        again = context.button("again", "Sweep again", "Sweeps around the present settings and view.", self._begin)
        self._notice, self._grid = Notice(), QGridLayout()
        menus = [row("Across", self._across), row("Down", self._down), row("Range", self._spread)]
        super().__init__([row(None, *menus, again), self._notice])
        self.margins = (8, 8, 8, 8)
        expose_controls(self)
        self.native.layout().addLayout(self._grid)
        self.native.layout().setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self._across.min_width = self._down.min_width = 130
        self._adopted_blur: BlurSpec | None = None
        self.cells: list[QToolButton] = []
        self.input_cell: QToolButton | None = None
        self._menus_set_for: tuple[str, object] | None = None
        self._worker = context.worker(self._notice.report)
        for menu in (self._across, self._down, self._spread):
            menu.changed.connect(lambda: context.attempt(self._begin) if self.visible else None)
        events = context.session.events
        for signal in (context.closing, events.source, events.task):
            signal.connect(self._dismiss)
        events.mask.connect(self._outdated)
        context.session.optics_typed.connect(self._outdated)
        events.blur.connect(self._blur_changed)

    def open_over(self, dock: Widget) -> None:
        self._begin()
        show_as_window(self, dock, "Sweep")

    def take_blur(self, blur: BlurModel | None) -> None:
        """A blur that was found can be swept too, if it has a shape with a size."""
        self._found = BlurSpec.of(blur.psf) if blur else None

    def _names(self, _: object = None) -> list[tuple[str, str]]:
        return [
            (caption(name) if name in SPECS else spec.label, name) for name, spec in sweepable(self._blur()).items()
        ]

    def _blur(self) -> BlurSpec | None:
        if self._session.task != "deblur":
            return None
        return self._found if (blur := self._session.blur_of()).kind == "found" else blur

    def _blur_changed(self, blur: BlurSpec) -> None:
        if blur is not self._adopted_blur:
            self._outdated()

    def _dismiss(self) -> None:
        self._found = None
        self._clear()
        self.hide()

    def _outdated(self) -> None:
        self._clear()
        self._notice.say("The inputs have changed. Press Sweep again.")

    def _clear(self) -> None:
        self._worker.cancel()
        buttons, self.cells, self.input_cell = [*self.cells, self.input_cell], [], None
        for button in filter(None, buttons):
            self._grid.removeWidget(button)
            button.hide()
            button.deleteLater()

    def _begin(self) -> None:
        for menu in (self._across, self._down):
            with menu.changed.blocked():
                menu.reset_choices()
        task, blur = self._session.task, self._blur()
        if self._menus_set_for != (task, blur and blur.kind):
            self._menus_set_for = task, blur and blur.kind
            for menu, value in ((self._across, default_setting(task, blur)), (self._down, ""), (self._spread, "wide")):
                with menu.changed.blocked():
                    menu.value = value
        spread = SPREADS[self._spread.value]
        request, across, down = self._session.request(), self._across.value, self._down.value or None
        window = central_crop(view_region.of_interest(self._session, _PIXELS), self._session.selection().shown, _PIXELS)
        self._clear()
        self._notice.say("Working…")
        self._worker.start(
            lambda stop: sweep(request, blur, window, across, down, spread, stop),
            self._add,
            done=lambda: self._notice.say(
                "Click the picture you like best to adopt its settings. Then narrow the range."
            ),
        )

    def _add(self, cell: np.ndarray | Cell) -> None:
        if not self.native.isVisible():
            self._clear()
        elif isinstance(cell, Cell):
            text = f"{cell.caption}  ({cell.scores.psnr:.1f} dB)" if cell.scores else cell.caption
            button = self._tile(cell.pixels, text, cell.row, cell.column + 1)
            button.setCheckable(True)
            button.setAutoExclusive(True)
            button.clicked.connect(partial(self._adopt, cell))
            self.cells.append(button)
        else:
            self.input_cell = self._tile(cell, "Input", 0, 0)

    def _tile(self, pixels: np.ndarray, text: str, *place: int) -> QToolButton:
        picture = pixmap(rendered(pixels, self._session.selection(), look(self._session.source)), _SHOWN)
        button = QToolButton(self.native)
        button.setText(text)
        button.setIcon(QIcon(picture))
        button.setIconSize(QSize(_SHOWN, picture.height()))
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        button.setStyleSheet("QToolButton:checked { border: 2px solid #ffb000; }")
        self._grid.addWidget(button, place[0], place[1])
        button.show()
        return button

    def _adopt(self, cell: Cell, *_: object) -> None:
        if (blur := cell.request.inputs.blur) is not None and blur.kind != "found":
            self._adopted_blur = blur
            self._session.take_blur(blur)
        # These may have come from the layer, and not from the user.
        kept = {name: self._session.given.get(name) for name in ("channel_axis", "colour", "dtype", "noise")}
        self._session.give_all(cell.request.options | kept)
        self._context.status.say("Adopted the settings of that picture.")
