"""A number with a field to type in, perhaps a slider, and perhaps an automatic value."""

from dataclasses import astuple
from math import log10
from typing import Any

from magicgui.widgets import LineEdit, PushButton, Slider, Widget
from magicgui.widgets.bases import ValuedContainerWidget
from psygnal import Signal
from qtpy.QtWidgets import QGraphicsOpacityEffect

from ...restoration.model.noise import Noise, PoissonGaussian
from ...restoration.settings import Spec
from .layout import keep_room

_POSITIONS, _FIELD_WIDTH, _RESET_WIDTH, _DIM = 180, 66, 20, 0.6


def _text(number: float) -> str:
    return str(round(number)) if isinstance(number, int) or 1e3 <= abs(number) < 1e7 else f"{number:.4g}"


class Number(ValuedContainerWidget):
    """Setting `value` takes over from the automatic value, which is shown dim. None goes back to it.

    The slider is logarithmic unless the range holds zero. It spans `decades` to each side of its `middle`, which is
    the automatic value, or with `decades` infinite the whole range. `changed` tells only of what the user or a script
    has done.
    """

    rejected = Signal(Exception)

    def __init__(self, name: str, spec: Spec, value: Any = None, decades: float | None = None) -> None:
        self.given, self._automatic, self.middle = value, None, value or 1.0
        self._spec, self._decades, self.min, self.max = spec, decades, spec.minimum, spec.maximum
        self.field, self.slider = LineEdit(), Slider(min=0, max=_POSITIONS, readout=False)
        self.reset = PushButton(text="↺", tooltip="Makes it automatic again.")
        self.reset.native.setObjectName("flat")
        self.reset.native.setAccessibleName(f"Automatic {spec.label}")
        self.reset.native.setFixedWidth(_RESET_WIDTH)
        keep_room(self.reset, True)
        self._has_automatic = value is None
        for part in (self.field, self.slider):
            part.native.setAccessibleName(spec.label)
            part.native.setGraphicsEffect(QGraphicsOpacityEffect(part.native))
        parts: list[Widget] = [self.field]
        if decades is not None:
            self.field.native.setFixedWidth(_FIELD_WIDTH)
            parts.insert(0, self.slider)
        if value is None:
            parts.append(self.reset)
        super().__init__(widgets=parts, layout="horizontal", labels=False, nullable=True, name=name, tooltip=spec.help)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(4)
        self.slider.changed.connect(self._slid)
        self.field.native.editingFinished.connect(self._typed)
        self.reset.changed.connect(self._reset)
        self.field.native.setPlaceholderText("automatic" * self._has_automatic)
        self._show()

    def get_value(self) -> Any:
        return self._automatic if self.given is None else self.given

    def set_value(self, value: Any) -> None:
        if value is not None and not isinstance(value, PoissonGaussian | Noise):
            value = self._spec.checked(self._spec.label, value)
        changed, self.given = value != self.given, value
        self._show()
        if changed:
            self.changed.emit(self.get_value())

    def show_given(self, value: Any) -> None:
        """As it is, unchecked and with no signal."""
        if value != self.given:
            self.given = value
            self._show()

    def show_automatic(self, value: Any) -> None:
        if self.given is None and value != self._automatic:
            self._automatic = value
            self.middle = value if isinstance(value, int | float) and value > 0 else self.middle
            self._show()

    def _ends(self) -> tuple[float, float]:
        if self.min <= 0:
            return self.min, self.max
        reach = 10 ** (self._decades or 0)
        return max(self.middle / reach, self.min), min(self.middle * reach, self.max)

    def _show(self) -> None:
        value = self.get_value()
        numbers = () if value is None else astuple(value) if isinstance(value, PoissonGaussian) else (value,)
        self.field.value = str(value) if isinstance(value, Noise) else ", ".join(map(_text, numbers))
        self.field.native.setCursorPosition(0)
        if self._has_automatic:
            self.reset.visible = self.given is not None
        for part in (self.field, self.slider):
            part.native.graphicsEffect().setOpacity(_DIM)
            part.native.graphicsEffect().setEnabled(self.given is None)
        if self._decades is None or value is None:
            return
        low, high = self._ends()
        if not low * 0.99 <= value <= high * 1.01 and self.min > 0:
            self.middle = value
            low, high = self._ends()
        share = log10(value / low) / log10(high / low) if low > 0 else (value - low) / (high - low)
        with self.slider.changed.blocked():
            self.slider.value = min(max(round(share * _POSITIONS), 0), _POSITIONS)

    def _slid(self, position: int) -> None:
        (low, high), share = self._ends(), position / _POSITIONS
        value = low * (high / low) ** share if low > 0 else low + (high - low) * share
        value = round(value) if self._spec.kind is int else float(f"{value:.3g}")
        self.value = min(max(value, self._spec.kind(self.min)), self._spec.kind(self.max))
        # Several positions may give one whole number, and the arrow keys must get past them.
        with self.slider.changed.blocked():
            self.slider.value = position

    def _typed(self) -> None:
        if not self.field.native.isModified():
            return
        try:
            self.value = self._parsed(self.field.value.strip())
        except (ValueError, TypeError) as error:
            self._show()
            self.rejected.emit(error)

    def _parsed(self, text: str) -> Any:
        if not text and self._has_automatic:
            return None
        try:
            numbers = [self._spec.kind(part) for part in text.split(",")]
        except ValueError:
            numbers = []
        if self.name == "noise" and len(numbers) == 3:
            return PoissonGaussian(*numbers)
        if len(numbers) != 1:
            wanted = "a whole number" if self._spec.kind is int else "a number such as 0.5"
            raise ValueError(f"{self._spec.label} must be {wanted}, not “{text}”.")
        return numbers[0]

    def _reset(self) -> None:
        self.value = None
