"""A snapshot of what the user has chosen. It refers to no layer, so a worker can use it whatever happens to them."""

import threading
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from dask.base import tokenize

from ...description.sweeps import SWEEPS
from ...files.measurements import Measurements
from ...files.methods import with_methods
from ...files.recipe import Recipe, asked_by, provenance, recipe_of
from ...resolving.blurs import FittedBlur
from ...resolving.microscopes import PerFile
from ...resolving.resolve import Asked, resolve
from ...restoration.arrays import Array
from ...restoration.inputs.psfs import each_psf
from ...restoration.job import Job
from ...restoration.settings import Task, settings_from
from ..blur.named_blur import BlurSpec
from ..layers.slices import OnDemand, offset_by, shape_of
from ..masking.layer_masks import Mask
from .selection import Selection


def resolved_blur(blur: BlurSpec, selection: Selection | None) -> FittedBlur:
    """The PSFs for the selected part of a layer, and what to say of them. It may be slow, so it is for a worker."""
    stack, source = blur.stack, blur.for_each_image
    if selection is None or (blur.has_depth and not stack.along_z):
        # Settings can be saved without an image, or while they do not suit it.
        return FittedBlur(each_psf(blur.make()))
    # The user has chosen the axes, which counts for more than what they are called.
    rows, columns = selection.picture
    names = {selection.depth_axis: "t" if selection.depth_is_time else "z", rows: "y", columns: "x"}
    if (axis := selection.channel_axis) is not None:
        names[axis] = stack.image.names[axis] if stack.image.names[axis] in SWEEPS else "c"
    axes = tuple(replace(stack.image.axes[at], name=names.get(at, "q")) for at in selection.axes)
    image = replace(stack.image, data=selection.arranged(stack.image.data), axes=axes)
    chosen = {"channel_axis": selection.job_channel_axis, "colour": "separate", "stack_axis": selection.job_stack_axis}
    asked = Asked("deblur", chosen, None if source else blur.make())
    return resolve(asked, image, chosen, source, None if blur.is_optical else "fixed", blur.recording).blur


@dataclass(eq=False)
class LayerInputs:
    """A job's inputs, without the settings. `pixels` is the whole layer."""

    task: Task
    selection: Selection
    pixels: Array
    mask: Mask | None = None
    blur: BlurSpec | None = None
    measured: Measurements | None = None
    per_file: PerFile = field(default_factory=PerFile)
    no_data: float | None = None
    _last: tuple[Job, Any] | None = field(default=None, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    def prepare(self, options: dict[str, Any]) -> tuple[Recipe, Job]:
        """Reads pixels the first time. Later calls keep the PSF and the estimates, which makes tuning quick."""
        with self._lock:
            recipe = self.recipe(options, None if self._last is None else self._last[1])
            job = self.unprepared(recipe) if self._last is None else self._last[0].with_settings(settings_from(options))
            self._last = job.prepared(), recipe.psf
        return recipe, job

    def recipe(self, options: dict[str, Any], psf: Any = None) -> Recipe:
        psf = (self.resolved.psfs or None) if psf is None else psf
        return recipe_of(Asked(self.task, options, psf, self.per_file))

    def unprepared(self, recipe: Recipe) -> Job:
        """A job that has estimated nothing yet."""
        return asked_by(recipe).job(**self._arrays())

    @cached_property
    def resolved(self) -> FittedBlur:
        """For a worker."""
        return FittedBlur() if self.blur is None else resolved_blur(self.blur, self.selection)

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
        job = inputs.unprepared(inputs.recipe(self.options))
        return job.dtype if job.turns_to_float else None

    def record(self) -> dict[str, Any]:
        """What a result carries in ``metadata["gsr"]``."""
        recipe, job = self.prepare()
        record = provenance(recipe, job)
        record |= {"warnings": list(map(str, [*self.inputs.resolved.warnings, *job.warnings()]))}
        return with_methods(record | {"earlier": self.earlier}) if self.earlier else record
