"""A snapshot of what the user has chosen. It refers to no layer, so a worker can use it whatever happens to them."""

import threading
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from dask.base import tokenize

from ...files.measurements import Measurements
from ...files.methods import with_methods
from ...files.per_file import PerFile
from ...files.recipe import Recipe, job_for, provenance, with_per_file
from ...resolving.blurs import naming_channels
from ...resolving.channel_optics import alike_in_depth
from ...restoration.arrays import Array
from ...restoration.job import Job
from ...restoration.settings import Task, settings_from
from ..blur.named_blur import BlurSpec, ImageOptics
from ..layers.slices import OnDemand, offset_by, shape_of
from ..masking.layer_masks import Mask
from .selection import Selection


def channel_blurs(blur: BlurSpec, channels: tuple[ImageOptics, ...]) -> list[BlurSpec]:
    """One for each channel if their optics differ, and otherwise just this one."""
    blurs = [replace(blur, image_optics=each) for each in channels]
    differ = blur.is_optical and any(
        (each.optics.kind, each.values) != (blur.optics.kind, blur.values) for each in blurs
    )
    return blurs if differ else [blur]


def make_psf(blur: BlurSpec | None, channels: tuple[ImageOptics, ...]) -> Any:
    """As a recipe takes it: None, an array, or a list with one for each channel."""
    psfs: list[Any] = [None] if blur is None else [each.make() for each in channel_blurs(blur, channels)]
    return alike_in_depth(psfs) if len(psfs) > 1 else psfs[0]


@dataclass(eq=False)
class LayerInputs:
    """A job's inputs, without the settings. `pixels` is the whole layer, and `channels` each channel's optics."""

    task: Task
    selection: Selection
    pixels: Array
    mask: Mask | None = None
    blur: BlurSpec | None = None
    measured: Measurements | None = None
    channels: tuple[ImageOptics, ...] = ()
    per_file: PerFile = field(default_factory=PerFile)
    no_data: float | None = None
    _last: tuple[Job, np.ndarray | None] | None = field(default=None, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    def prepare(self, options: dict[str, Any]) -> tuple[Recipe, Job]:
        """Reads pixels the first time. Later calls keep the PSF and the estimates, which makes tuning quick."""
        with self._lock:
            if self._last is None:
                recipe = Recipe(self.task, psf=make_psf(self.blur, self.channels), **options)
                job = self.unprepared(recipe)
            else:
                recipe = Recipe(self.task, psf=self._last[1], **options)
                job = self._last[0].with_settings(settings_from(options))
            self._last = job.prepared(), recipe.psf
        return recipe, job

    def unprepared(self, recipe: Recipe) -> Job:
        """A job that has estimated nothing yet."""
        return job_for(with_per_file(recipe, self.per_file), **self._arrays())

    @cached_property
    def blur_warnings(self) -> list[str]:
        """What was assumed of the optics or the direction of z, and what does not suit the image. For a worker."""
        if (blur := self.blur) is None:
            return []
        lines = [
            replace(blur, image_optics=each).optics.warnings() if blur.is_optical else [] for each in self.channels
        ]
        messages = [text for text, is_warning in (blur.voxel_message(), blur.z_message()) if text and is_warning]
        return naming_channels([each.name for each in self.channels], lines) + messages

    def job_mask(self) -> Array:
        if self.mask is None:
            return None
        selection = self.selection.without_colours()
        return selection.arranged(OnDemand(selection.shape, bool, self.mask.read))

    def selected_mask(self) -> Array:
        """The mask over the result, with the layer's axes."""
        selection, mask = self.selection.without_colours(), self.mask
        assert mask is not None
        origin = selection.window
        return OnDemand(shape_of(origin), bool, lambda window: mask.read(offset_by(window, origin)))

    def job_measurements(self) -> Measurements:
        """The measurements of the selected planes, with their axes in the job's order."""
        assert self.measured is not None
        selection, fixed = self.selection, dict(self.selection.fixed)
        leading = [axis for axis in range(len(selection.shape)) if axis not in selection.picture]
        channel_axis = selection.job_channel_axis
        values = self.measured.measurements[tuple(fixed.get(axis, slice(None)) for axis in leading)]
        return replace(self.measured, measurements=values, shape=selection.job_shape, channel_axis=channel_axis)

    def _arrays(self) -> dict[str, Any]:
        if self.task != "recover":
            return {"data": self.selection.arranged(self.pixels), "mask": self.job_mask(), "no_data": self.no_data}
        measured = self.job_measurements()
        return {"data": measured.measurements, "matrix": measured.matrix, "shape": measured.shape}


@dataclass(frozen=True)
class LayerRequest:
    """`options` are the settings that the user has given, and `reference` the truth on the layer's grid, if known."""

    inputs: LayerInputs
    options: dict[str, Any]
    reference: Array = None
    earlier: dict[str, Any] | None = None
    """The image's own record, if it is a result itself."""

    def with_options(self, **changes: Any) -> "LayerRequest":
        return replace(self, options=self.options | changes)

    def snapshot(self) -> "LayerRequest":
        """A copy without cached estimates, whose mask is not changed by further painting."""
        return replace(self, inputs=replace(self.inputs, mask=self.inputs.mask and self.inputs.mask.snapshot()))

    def is_same_work(self, other: "LayerRequest") -> bool:
        """Whether both would give the same pixels."""
        own, others = self.inputs, other.inputs
        return (
            (own.task, own.selection, self.options) == (others.task, others.selection, other.options)
            and all(getattr(own, name) is getattr(others, name) for name in ("pixels", "measured"))
            and (own.blur is None or others.blur is None or own.blur.is_same(others.blur))
            and tokenize(own.mask) == tokenize(others.mask)
        )

    def prepare(self) -> tuple[Recipe, Job]:
        return self.inputs.prepare(self.options)

    def float_type(self) -> np.dtype | None:
        """The result's type, if whole numbers do not do for it. It reads no more than a sample."""
        inputs = self.inputs
        job = inputs.unprepared(Recipe(inputs.task, psf=make_psf(inputs.blur, inputs.channels), **self.options))
        return job.dtype if job.turns_to_float else None

    def record(self) -> dict[str, Any]:
        """What a result carries in ``metadata["gsr"]``."""
        recipe, job = self.prepare()
        record = provenance(with_per_file(recipe, self.inputs.per_file), job)
        record |= {"warnings": list(map(str, [*self.inputs.blur_warnings, *job.warnings()]))}
        return with_methods(record | {"earlier": self.earlier}) if self.earlier else record
