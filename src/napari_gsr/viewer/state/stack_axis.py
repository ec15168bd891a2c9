"""The choice of the axis along which a layer's planes are restored together."""

from typing import Any

from ...resolving.axes import ROLES, StackAxes
from ..layers.calibration import axis_names

Along = str | int
"""One of `ROLES`, `PLANE_BY_PLANE`, or an axis counted from the layer's last."""

PLANE_BY_PLANE = "apart"


class LayerAxes:
    def __init__(self, layer: Any, shape: tuple[int, ...], channel_axis: int | None) -> None:
        self._labels, self._ndim = layer.axis_labels, layer.ndim
        self.names = axis_names(layer) + ["s"] * layer.rgb
        # A layer may have its y and x anywhere, and a job has them last.
        self._order = sorted(range(len(shape)), key=lambda axis: self.names[axis] in ("y", "x"))
        channels = None if channel_axis is None else self._order.index(channel_axis)
        self._stack = StackAxes([self.names[at] for at in self._order], [shape[at] for at in self._order], channels)

    @property
    def picture(self) -> tuple[int, int]:
        """y and x, however the layer is displayed."""
        first, second = sorted(self._order[axis] for axis in self._stack.others[-2:])
        return first, second

    def offered(self) -> dict[Along, int]:
        """Each choice, and the axis that it stands for."""
        roles = {role: axis for role in ROLES if (axis := self._stack.axis_for_role(role)) is not None}
        rest = [axis for axis in self._stack.candidates if axis not in roles.values()]
        choices: dict[Along, int] = {role: self._order[axis] for role, axis in roles.items()}
        return choices | {self._order[axis] - self._ndim: self._order[axis] for axis in rest}

    def caption(self, along: Along) -> str:
        axis = self.offered()[along]
        label = self._labels[axis]
        if label.lstrip("-").isdigit():
            label = f"axis {label}" if self.names[axis] == "q" else self.names[axis]
        is_unnamed = along in ROLES and self.names[axis] != along
        return f"{label}, as {'time' if along == 't' else 'z'}" if is_unnamed else label

    def from_recipe(self, stack_axis: int, counts_channels: bool) -> Along:
        """The choice that corresponds to a recipe's `stack_axis`."""
        axis = self._stack.from_recipe(stack_axis, counts_channels)
        return "z" if axis is None else next(key for key, at in self.offered().items() if at == self._order[axis])
