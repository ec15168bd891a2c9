"""A PSF as the user has named it. Some are slow to make, so a `BlurSpec` only describes one."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np

from ...resolving.blurs import MeasuredBlur, has_depth
from ...resolving.channel_optics import VOXEL, ChannelOptics, channel_optics, merged_optics, voxel_in
from ...resolving.microscopes import NO_VOXEL, OPTICAL_KINDS, Voxel
from ...resolving.z_choice import (
    UPSIDE_DOWN,
    ChosenZDirection,
    choose_z_direction,
    is_upside_down,
    with_z_direction,
    z_direction_in,
)
from ...restoration.arrays import Array
from ...restoration.inputs.psfs import each_psf
from ...restoration.psfs.description import MAKERS, description_of
from ...restoration.psfs.z_direction import ZDirection, is_asymmetric, middle_of
from .kinds import GENERATORS, PARAMETERS

AUTOMATIC = "automatic"
"""The kind of blur until the user chooses one: from the optics for a z-stack that states them, and otherwise found."""


@dataclass(frozen=True, eq=False)
class ChannelStack:
    """One channel's z-stack: `pixels` along the `axes` z, y and x, `at` these indices, and the numbers it states."""

    pixels: Array
    axes: tuple[int, ...]
    at: dict[int, int]
    stated: dict[str, Any]


@dataclass(frozen=True)
class ImageOptics:
    """What an image says about one channel's blur. `guessed` is from a scale that has no unit, or from a recipe."""

    stated: dict[str, Any] = field(default_factory=dict)
    guessed: dict[str, Any] = field(default_factory=dict)
    along_z: bool = False
    z_direction: ZDirection | None = None
    stacks: tuple[ChannelStack, ...] = field(default=(), compare=False)
    """All the channels of the recording, from which its direction along z is judged."""
    typed: dict[str, Any] = field(default_factory=dict)
    name: str = field(default="", compare=False)


@dataclass(frozen=True, eq=False)
class BlurSpec:
    """`kind` names a generator, which takes the `given` numbers; or `pixels` are a "bead" image, or the PSF itself.

    With the kind "found", the blur is found from the image. Numbers that are not given follow from the `image_optics`.
    `layer` and `voxel` are the name and voxel size of the layer that holds the pixels. `z_direction` is the user's.
    """

    kind: str
    given: dict[str, Any] = field(default_factory=dict)
    pixels: Array = None
    layer: str = ""
    voxel: Voxel = NO_VOXEL
    image_optics: ImageOptics = field(default_factory=ImageOptics)
    z_direction: ZDirection | None = None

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
        if self.kind in GENERATORS:
            return GENERATORS[self.kind].has_depth
        return self.kind != "bead" and any(map(has_depth, each_psf(self.pixels)))

    @property
    def is_optical(self) -> bool:
        return self.kind in OPTICAL_KINDS

    @cached_property
    def optics(self) -> ChannelOptics:
        """For a kind that `is_optical`."""
        image = self.image_optics
        usual = merged_optics(self._usual(), image.guessed)
        return channel_optics(self.kind, image.typed | self.given, image.stated, usual, image.along_z)

    @property
    def values(self) -> dict[str, float]:
        """The generator's numbers, given or not."""
        return self.optics.values if self.is_optical else self._usual() | self.given

    @property
    def measured(self) -> MeasuredBlur | None:
        return None if self.pixels is None else MeasuredBlur(each_psf(self.pixels), self.voxel, self.kind == "bead")

    @property
    def wanted_voxel(self) -> Voxel:
        return voxel_in(self.image_optics.stated)

    def _usual(self) -> dict[str, float]:
        names = GENERATORS[self.kind].parameters if self.kind in GENERATORS else ()
        return {name: value for name in names if (value := PARAMETERS[name][1]) is not None}

    def is_same(self, other: "BlurSpec") -> bool:
        return self.pixels is other.pixels and all(
            getattr(self, name) == getattr(other, name)
            for name in ("kind", "given", "voxel", "image_optics", "z_direction")
        )

    def with_given(self, values: dict[str, Any]) -> "BlurSpec":
        return replace(self, given=self.given | values)

    def make(self) -> Array:
        if self.kind == "found":
            return None
        values = self.values
        if self.is_optical:
            psf = self.optics.psf()
            if z_direction_in(psf) is None:
                return psf
            return with_z_direction(
                psf, self.z_direction or self.image_optics.z_direction or self._z_choice().direction
            )
        if self.kind == "gaussian_3d":
            return MAKERS["gaussian"]((values["sigma_z"], values["sigma"], values["sigma"]))
        if self.kind in GENERATORS:
            return MAKERS[self.kind](**values)
        if (measured := self.measured) is None:
            raise ValueError("Choose the layer that holds the PSF, or another kind of blur.")
        psfs = measured.psfs(self.wanted_voxel, self.image_optics.along_z)
        return psfs if len(psfs) > 1 else psfs[0]

    def voxel_message(self) -> tuple[str, bool]:
        """What to say if it was measured with other voxels than the image has, and whether that is a warning."""
        measured = self.measured
        return ("", False) if measured is None else measured.message(self.wanted_voxel, self.image_optics.along_z)

    def z_message(self) -> tuple[str, bool]:
        """What to say of which way z runs, if that matters, and whether it is a warning. For a worker."""
        psfs = [np.asanyarray(each) for each in each_psf(self.make())]
        if not any(map(is_asymmetric, psfs)):
            return "", False
        if self.is_optical:
            return (choice := self._z_choice()).message(), choice.needs_warning
        stacks = (middle_of(each.pixels, each.axes, each.at) for each in self.image_optics.stacks)
        channels = ((stack, psf) for stack, psf in zip(stacks, cycle(psfs)) if is_asymmetric(psf))
        return UPSIDE_DOWN * is_upside_down(channels), True

    def _z_choice(self) -> ChosenZDirection:
        def channels() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for each in self.image_optics.stacks:
                own = replace(self, image_optics=replace(self.image_optics, stated=each.stated))
                if is_asymmetric(psf := own.optics.psf()):
                    yield middle_of(each.pixels, each.axes, each.at), psf

        return choose_z_direction(self.z_direction, self.image_optics.z_direction, channels())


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
