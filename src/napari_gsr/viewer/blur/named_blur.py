"""A PSF as the user has named it. Some are slow to make, so a `BlurSpec` only describes one."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...description.image import Image, guessed_axes
from ...resolving.blurs import MeasuredBlur, fitted_blur
from ...resolving.channel_optics import VOXEL, ChannelOptics, merged_optics
from ...resolving.microscopes import NO_VOXEL, OPTICAL_KINDS, Microscope, Voxel, by_channel
from ...resolving.stack import Stack
from ...resolving.z_choice import with_z_direction, z_direction_in
from ...restoration.arrays import Array
from ...restoration.inputs.psfs import each_psf
from ...restoration.psfs.description import MAKERS, description_of
from ...restoration.psfs.z_direction import ZDirection
from .kinds import GENERATORS, PARAMETERS

_NO_IMAGE = Stack(Image(np.zeros((1, 1)), guessed_axes((1, 1))), (0, 1))


@dataclass(frozen=True, eq=False)
class BlurSpec:
    """`kind` names a generator, which takes the `given` numbers; or `pixels` are a "bead" image, or the PSF itself.

    With the kind "found", the blur is found from the image. `layer` and `voxel` are the name and voxel size of the
    layer that holds the pixels. `z_direction` is the user's.

    The rest is of the image that it is for: its `stack`, those of all the layers of its `recording`, and for each
    channel the numbers that were `typed`, and those `guessed` from a recipe or from a scale that has no unit.
    """

    kind: str
    given: dict[str, Any] = field(default_factory=dict)
    pixels: Array = None
    layer: str = ""
    voxel: Voxel = NO_VOXEL
    z_direction: ZDirection | None = None
    stack: Stack = _NO_IMAGE
    recording: tuple[Stack, ...] = ()
    typed: tuple[dict[str, Any], ...] = ({},)
    guessed: tuple[dict[str, Any], ...] = ({},)

    @classmethod
    def of(cls, pixels: Any) -> "BlurSpec":
        """By its generator, if one made it and its sliders can show it."""
        if pixels is None:
            return cls("found")
        description = description_of(pixels)
        if description is not None:
            kind, given = _flattened(description.kind, description.arguments)
            if kind in GENERATORS and all(
                name in GENERATORS[kind].parameters and _is_on_offer(name, value) for name, value in given.items()
            ):
                return cls(kind, given, z_direction=z_direction_in(pixels))
        return cls("stored", pixels=pixels)

    @property
    def has_depth(self) -> bool:
        """Whether it needs a z axis."""
        source = self.for_each_image
        return source.has_depth if source else self.kind == "gaussian_3d"

    @property
    def is_optical(self) -> bool:
        return self.kind in OPTICAL_KINDS

    @cached_property
    def microscope(self) -> Microscope:
        """For a kind that `is_optical`. Unlike the command, the dock has a value to assume for everything."""
        given = by_channel([each | self.given for each in self.typed])
        assumed = by_channel([merged_optics(self._usual(), each) for each in self.guessed])
        return Microscope(self.kind, given, assumed, self.z_direction)

    @cached_property
    def channels(self) -> list[ChannelOptics]:
        """Empty unless it `is_optical`."""
        return [self.stack.optics(self.microscope, at) for at in range(len(self.typed))] if self.is_optical else []

    @property
    def values(self) -> dict[str, float]:
        """The generator's numbers, given or not."""
        return self.channels[0].values if self.is_optical else self._usual() | self.given

    @property
    def measured(self) -> MeasuredBlur | None:
        return None if self.pixels is None else MeasuredBlur(each_psf(self.pixels), self.voxel, self.kind == "bead")

    @property
    def for_each_image(self) -> Microscope | MeasuredBlur | None:
        """What makes the PSF, unless that is the same for any image."""
        return self.microscope if self.is_optical else self.measured

    def _usual(self) -> dict[str, float]:
        names = GENERATORS[self.kind].parameters if self.kind in GENERATORS else ()
        return {name: value for name in names if (value := PARAMETERS[name][1]) is not None}

    def is_same(self, other: "BlurSpec") -> bool:
        return self.pixels is other.pixels and self._made_from() == other._made_from()

    def _made_from(self) -> tuple[Any, ...]:
        image = self.stack.voxel, self.stack.along_z, self.stack.image.optics
        return self.kind, self.given, self.voxel, self.z_direction, self.typed, self.guessed, image

    def with_given(self, values: dict[str, Any]) -> "BlurSpec":
        return replace(self, given=self.given | values)

    def make(self) -> Array:
        """The PSF, or one for each channel, with no look at the image's pixels. None for a blur that is found."""
        if self.kind == "found":
            return None
        if source := self.for_each_image:
            direction = self.z_direction or self.stack.image.optics.z_direction or "away"
            psfs = fitted_blur(source, self.stack).psfs
            return [with_z_direction(each, direction) for each in psfs] if self.is_optical else psfs
        values = self.values
        if self.kind == "gaussian_3d":
            return MAKERS["gaussian"]((values["sigma_z"], values["sigma"], values["sigma"]))
        if self.kind not in GENERATORS:
            raise ValueError("Choose the layer that holds the PSF, or another kind of blur.")
        return MAKERS[self.kind](**values)

    def voxel_message(self) -> tuple[str, bool]:
        """What to say if it was measured with other voxels than the image has, and whether that is a warning."""
        return ("", False) if self.measured is None else self.measured.message(self.stack)


def _flattened(kind: str, arguments: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """A call of a function of `psf`, as a generator and its numbers."""
    given = {name: value for name, value in arguments.items() if name != "z_direction"}
    if "voxel_size" in given:
        given |= dict(zip(VOXEL, given.pop("voxel_size"), strict=True))
        if given["pixel_height"] == given["pixel_size"]:
            del given["pixel_height"]
    sigmas = given.get("sigma")
    if isinstance(sigmas, list) and len(sigmas) == 3 and sigmas[1] == sigmas[2]:
        return "gaussian_3d", given | {"sigma": sigmas[2], "sigma_z": sigmas[0]}
    return "spinning_disk" if "pinhole_spacing" in given else kind, given


def _is_on_offer(name: str, value: Any) -> bool:
    spec = PARAMETERS[name][0]
    return isinstance(value, int | float) and spec.minimum <= value <= spec.maximum
