"""Which of an image's axes is z, which is time, and which one a recipe means."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class StackAxes:
    """`names` are as in `Axis`, with q for unknown. The picture is the last two axes other than the channels."""

    names: Sequence[str]
    shape: Sequence[int]
    channel_axis: int | None

    @property
    def others(self) -> list[int]:
        """All but the channels."""
        channels = None if self.channel_axis is None else self.channel_axis % len(self.shape)
        return [axis for axis in range(len(self.shape)) if axis != channels]

    @property
    def candidates(self) -> list[int]:
        """The axes that have several planes."""
        return [axis for axis in self.others[:-2] if self.shape[axis] > 1]

    def named(self, role: str) -> int | None:
        return next((axis for axis in self.candidates if self.names[axis] == role), None)

    def axis_for_role(self, role: str) -> int | None:
        """Of axes without a name, z is the last and time the first."""
        if role in self.names:
            return self.named(role)
        unknown = [axis for axis in self.candidates if self.names[axis] == "q"]
        return unknown[-1 if role == "z" else 0] if unknown else None

    def from_recipe(self, axis: int, counts_channels: bool) -> int | None:
        """The nearest to a recipe's `stack_axis`, which may have been counted in an image with other axes."""
        for axes in [self.others] * (not counts_channels) + [list(range(len(self.shape)))]:
            if -len(axes) <= axis < len(axes) and axes[axis] in self.candidates:
                return axes[axis]
        outermost = axis < -3 - counts_channels
        return self.candidates[0 if outermost else -1] if self.candidates else None
