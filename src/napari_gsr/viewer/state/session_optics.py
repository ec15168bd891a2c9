"""The optics of a session's channels: typing them, and carrying them over to other files."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...files.per_file import PerFile
from ...resolving.blurs import voxel_after_fitting
from ...resolving.microscopes import FROM_FILE, NO_VOXEL, TRANSMITTED, Microscope, by_channel
from ..blur.kinds import OF_EACH_CHANNEL
from ..blur.named_blur import BlurSpec
from ..layers.channels import LayerChannel, sibling_channels

if TYPE_CHECKING:
    from .session import Session

_OF_ONE_SPECIMEN = ("sample_index", "depth")


class SessionOptics:
    def __init__(self, session: "Session") -> None:
        self._session = session

    def channel_blurs(self, layers: list[Any]) -> list[tuple[LayerChannel, BlurSpec]]:
        """Each channel of these layers, with its blur."""
        return [
            (channel, replace(blur, image_optics=optics))
            for layer, blur in zip(layers, map(self._session.blur_of, layers), strict=True)
            for channel, optics in zip(
                self._session.channels(layer), self._session.channel_image_optics(layer), strict=True
            )
        ]

    def related_channels(self) -> list[LayerChannel]:
        """Those of the images to restore, and the other channels of their recordings."""
        layers = (
            each for source in self._session.sources() for each in sibling_channels(source, self._session.viewer.layers)
        )
        return [channel for layer in dict.fromkeys(layers) for channel in self._session.channels(layer)]

    def type_optics(self, name: str, value: Any, channels: list[LayerChannel] | None = None) -> None:
        """Set a value of the optics, or with None make it automatic. By default it is the source's."""
        self._session.typed.set(channels or self._channels_sharing(name), name, value)
        self._session.optics_typed.emit()
        self._session.inputs_changed()

    def take_blur(self, blur: BlurSpec) -> None:
        """A microscope's numbers hold only for the source, as if they were typed."""
        if not blur.is_optical:
            self._session.blur = blur
            return
        for name, value in blur.given.items():
            self._session.typed.set(self._channels_sharing(name), name, value)
        if (blur.kind, blur.z_direction) != (self._session.blur_of().kind, self._session.blur.z_direction):
            self._session.blur = BlurSpec(blur.kind, z_direction=blur.z_direction)
        self._session.inputs_changed()

    def microscope(self, layer: Any = None) -> Microscope | None:
        """An optical blur for other files: what is typed for the layer's recording, and the rest as assumptions."""
        layer, blur = layer or self._session.source, self._session.blur_of(layer)
        if not blur.is_optical:
            return None
        own, count = {0: blur}, 1
        if layer is not None:
            count = self._session.channels(layer)[0].count
            rows = self.channel_blurs(
                [*sibling_channels(layer, self._session.viewer.layers), *self._session.sources(), layer]
            )
            own = {each.number: spec for each, spec in rows if each.count == count and spec.kind == blur.kind}
        typed = [own[number].image_optics.typed if number in own else {} for number in range(count)]
        shown = {
            number: {"microscope": each.optics.kind} | each.values
            for number, each in own.items()
            if each.optics.kind != TRANSMITTED
        }
        usual = [shown.get(number, next(iter(shown.values()), {})) for number in range(count)]
        assumed = {name: each for name, each in by_channel(usual).items() if name not in _OF_ONE_SPECIMEN}
        if blur.kind != FROM_FILE:
            assumed.pop("microscope", None)
        return Microscope(blur.kind, by_channel(typed), assumed, blur.z_direction)

    def per_file(self, layer: Any = None) -> PerFile:
        """What a recipe of these settings leaves to each file."""
        own = PerFile(along=self._session.role(layer))
        if self._session.task != "deblur":
            return own
        blur, microscope = self._session.blur_of(layer), self.microscope(layer)
        voxel = NO_VOXEL if blur.voxel_message()[1] else voxel_after_fitting(blur.voxel, blur.wanted_voxel)
        return replace(own, microscope=microscope if microscope and microscope.reads_files else None, psf_voxel=voxel)

    def _channels_sharing(self, name: str) -> list[LayerChannel]:
        return (
            self._session.channels(self._session.source)
            if self._session.source and name in OF_EACH_CHANNEL
            else self.related_channels()
        )
