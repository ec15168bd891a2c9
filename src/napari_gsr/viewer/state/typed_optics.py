"""The values of the optics that the user has typed. Each belongs to one image, or to one of its channels."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any
from weakref import WeakKeyDictionary

from ...resolving.channel_optics import ChannelOptics
from ...resolving.microscopes import FROM_FILE, TRANSMITTED, ByChannel, Microscope, by_channel, of_channel
from ..blur.named_blur import BlurSpec
from ..layers.channels import LayerChannel

_OF_ONE_SPECIMEN = ("sample_index", "depth")


class TypedOptics:
    """A recipe's values, `for_any_image` and `assumed`, hold for every image, as its other settings do."""

    def __init__(self) -> None:
        self.for_any_image: ByChannel = {}
        self.assumed: ByChannel = {}
        # By the channel's number, and under None for the whole layer, however many channels it turns out to have.
        self._own: WeakKeyDictionary[Any, dict[int | None, dict[str, Any]]] = WeakKeyDictionary()

    def of(self, channel: LayerChannel | None) -> dict[str, Any]:
        if channel is None:
            return of_channel(self.for_any_image, 0, 1)
        typed = self._own.get(channel.layer, {})
        own = typed.get(None, {}) | typed.get(channel.number, {})
        given = {name: value for name, value in own.items() if value is not None}
        return of_channel(self.for_any_image, channel.number, channel.count) | given

    def set(self, channels: list[LayerChannel], name: str, value: Any) -> None:
        """None makes it automatic again. With no channels, as before an image is open, it holds for any."""
        if value is None:
            self.for_any_image.pop(name, None)
        elif not channels:
            self.for_any_image[name] = (value,)
        counts = Counter(channel.layer for channel in channels)
        for channel in channels:
            typed = self._own.setdefault(channel.layer, {})
            is_whole_layer = channel.axis is None or counts[channel.layer] == channel.count
            for own in typed.values() if is_whole_layer else ():
                own.pop(name, None)
            typed.setdefault(None if is_whole_layer else channel.number, {})[name] = value

    def for_other_files(
        self, blur: BlurSpec, rows: Mapping[int, tuple[LayerChannel | None, ChannelOptics]], count: int
    ) -> Microscope:
        """`rows` are by number, for those of the recording's `count` channels that are open."""
        typed = [self.of(rows[number][0]) if number in rows else {} for number in range(count)]
        shown = {at: {"microscope": own.kind} | own.values for at, (_, own) in rows.items() if own.kind != TRANSMITTED}
        usual = [shown.get(number, next(iter(shown.values()), {})) for number in range(count)]
        assumed = {name: each for name, each in by_channel(usual).items() if name not in _OF_ONE_SPECIMEN}
        if blur.kind != FROM_FILE:
            assumed.pop("microscope", None)
        return Microscope(blur.kind, by_channel(typed), assumed, blur.z_direction)

    def take_recipe(self, given: ByChannel, assumed: ByChannel, channels: Iterable[LayerChannel]) -> None:
        """In place of what was typed for these channels."""
        self.for_any_image, self.assumed = dict(given), assumed
        for channel in channels:
            self._own.pop(channel.layer, None)
