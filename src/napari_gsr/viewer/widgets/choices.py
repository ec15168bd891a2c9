"""Choosing one of several: a menu of layers, and a row of buttons of which one is down."""

from collections.abc import Callable, Mapping
from typing import Any

from magicgui.widgets import ComboBox, PushButton
from magicgui.widgets.bases import ValuedContainerWidget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QButtonGroup, QStyle, QStyleOptionComboBox, QStylePainter


class _ElideName(QObject):
    """A menu cuts off the end of a long name, which is what tells a result from its input."""

    def eventFilter(self, menu: Any, event: QEvent | None) -> bool:
        if event is None or event.type() != QEvent.Type.Paint:
            return False
        option, control = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        option.initFrom(menu)
        option.subControls = QStyle.SubControl.SC_All
        field = menu.style().subControlRect(control, option, QStyle.SubControl.SC_ComboBoxEditField, menu)
        option.currentText = menu.fontMetrics().elidedText(
            menu.currentText(), Qt.TextElideMode.ElideMiddle, field.width() - 2
        )
        painter = QStylePainter(menu)
        painter.drawComplexControl(control, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        return True


class LayerChoice(ComboBox):
    """The viewer's layers that `accepts` admits, after an entry for none. It keeps its layer through a renaming."""

    def __init__(self, viewer: ViewerModel, accepts: Callable[[Layer], bool], none: str, **keywords: Any) -> None:
        self._layers, self._accepts, self._none = viewer.layers, accepts, none
        self._shown: list[tuple[str, Layer | None]] = []
        super().__init__(choices=self._listed, **keywords)
        # magicgui emits no change to None unless the menu is nullable, and then it adds an entry of its own.
        self.native.currentIndexChanged.connect(self._none_chosen)
        self.native.installEventFilter(_ElideName(self.native))
        events = viewer.layers.events
        for event in (events.inserted, events.removed, events.reordered, events.renamed):
            event.connect(self.reset_choices)

    def reset_choices(self, *_: Any) -> None:
        if self._listed() == self._shown:
            return
        chosen, self._shown = self.value, self._listed()
        with self.changed.blocked():
            self.native.clear()
            super().reset_choices()
            self.value = chosen if chosen in self.choices else None

    def _listed(self, _: Any = None) -> list[tuple[str, Layer | None]]:
        return [
            (self._none, None),
            *((layer.name, layer) for layer in list(self._layers)[::-1] if self._accepts(layer)),
        ]

    def _none_chosen(self, index: int) -> None:
        if index == 0:
            self.changed.emit(None)


class Switch(ValuedContainerWidget):
    """`choices` has each value's label and tooltip. The arrow keys move between the `buttons`."""

    def __init__(self, name: str, choices: Mapping[str, tuple[str, str]]) -> None:
        self.choices, self._value = tuple(choices), next(iter(choices))
        self.buttons = {value: PushButton(text=text, tooltip=tooltip) for value, (text, tooltip) in choices.items()}
        super().__init__(widgets=list(self.buttons.values()), layout="horizontal", labels=False, name=name)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(1)
        group = QButtonGroup(self.native)
        for value, button in self.buttons.items():
            button.native.setObjectName("segment")
            button.native.setCheckable(True)
            button.native.setChecked(value == self._value)
            button.native.toggled.connect(lambda is_down, value=value: self._toggled(value, is_down))
            group.addButton(button.native)

    def get_value(self) -> str:
        return self._value

    def set_value(self, value: Any) -> None:
        if value not in self.choices:
            raise ValueError(f"{self.name} must be one of {', '.join(map(repr, self.choices))}, not {value!r}.")
        earlier, self._value = self._value, value
        self.buttons[value].native.setChecked(True)
        if value != earlier:
            self.changed.emit(value)

    def _toggled(self, value: str, is_down: bool) -> None:
        if is_down and value != self._value:
            self.set_value(value)
