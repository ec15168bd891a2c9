"""One restoration: estimate a model, plan, solve, check.

The library, the dock, the command line and dask's tasks all run a `Job`.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from math import prod
from typing import Any

import numpy as np

from ..notes import Note
from ..solver.threads import Workers, default_threads
from .arrays import Array, cast, check_finite, is_lazy
from .block import Block, PartialResult
from .checks.models import exposure_warnings, model_warnings
from .checks.residuals import residual_warnings
from .checks.results import type_warnings
from .checks.unexplained import spot_warnings
from .checks.wording import warning
from .error.bootstrap import expected_error
from .estimation.models import estimate_models, plane_models, sample_places
from .estimation.noise.given import check_noise
from .estimation.options import ModelOptions
from .estimation.sample import take_sample
from .inputs.images import ImageSource
from .inputs.measurements import MeasurementSource
from .inputs.operators import OperatorSource
from .inputs.psfs import check_psf_count, checked_psfs, with_psf_axis
from .inputs.source import Source
from .iteration import Iteration
from .layout import Region
from .model.blur import BlurModel
from .model.imaging import ImagingModel
from .model.noise import Noise, simplest
from .model.srgb import encoded
from .observation import Observation, nothing_known
from .result_type import float_type, result_type
from .settings import BASELINE, TASKS, Encoding, Settings, Task
from .tasks import PLANNERS
from .tasks.plan import Plan, solved
from .tile import Tile, tile_sizes


def _never() -> bool:
    return False


def _has_data(observed: Observation) -> bool:
    return bool((observed.known | observed.kept).any(axis=(1, 2, 3)).all())


def _is_constant(observed: Observation) -> bool:
    return bool(observed.known.all() and (observed.values == observed.values.flat[0]).all())


class Job:
    """A task with its inputs and settings. Making one checks them, and reads no pixels.

    `data` is the image, or for "recover" the measurements. A `region` has a slice with explicit start and stop for
    every axis of the result, and takes in all channels of one plane, or of any planes along the `stack_axis`. A job
    may be used from several threads, and can be pickled to send it to a cluster. `along_z` says that the stack axis is
    z, so that a blur which is to be found has depth.
    """

    def __init__(
        self,
        task: Task,
        data: Any,
        settings: Settings,
        *,
        mask: Any = None,
        psf: Any = None,
        blur_kind: str = "auto",
        matrix: Any = None,
        shape: Any = None,
        no_data: float | None = None,
        along_z: bool = False,
    ) -> None:
        if task not in TASKS:
            raise ValueError(f"The task must be one of {', '.join(map(repr, TASKS))}, not {task!r}.")
        self.task, self._psfs = task, checked_psfs(psf)
        self._inputs = {"data": data, "mask": mask, "psf": psf, "matrix": matrix, "shape": shape}
        self._inputs |= {"no_data": no_data, "along_z": along_z, "blur_kind": blur_kind}
        # Inpainting is asked for in order to fill NaN.
        no_data = None if task == "inpaint" and np.isnan(no_data or 0) else no_data
        self.settings = settings = with_psf_axis(settings, self._psfs, data)
        if task == "recover":
            kind = OperatorSource if len(np.shape(data)) == 1 else MeasurementSource
            self.source: Source = kind(data, matrix, shape, settings)
        else:
            self.source = ImageSource(data, mask, settings, no_data)
        self.layout, self.shape = self.source.layout, self.source.layout.shape
        self.is_lazy = is_lazy(data) or is_lazy(mask)
        self.model_options = ModelOptions.of(settings, PLANNERS[task].parts, self._psfs, along_z, blur_kind)
        self.tile_size, self._tile_depth = tile_sizes(self.layout, settings.tile_size, self.model_options.is_3d_blur)
        if self.source.is_whole:
            self.tile_size, self._tile_depth = max(self.layout.frame.shape), self.layout.frame.depth
        self._check_channels()
        if settings.method == BASELINE and task != "deblur":
            said = "{option.method} 'richardson-lucy' belongs to deblur, not to {task}. Leave it out."
            raise ValueError(Note(said, task=task))
        self._models: tuple[ImagingModel, ...] | None = None
        self._plane_models: dict[tuple[int, ...], tuple[ImagingModel, ...]] = {}
        self._warnings: tuple[Note, ...] = ()
        self.gives_error = False
        self._lock = threading.Lock()

    def _check_channels(self) -> None:
        settings = self.settings
        if isinstance(settings.noise, Noise):
            check_noise(settings.noise, self.layout.channels, self.layout.frame.shape)
        check_psf_count(self._psfs, self.layout, settings)
        if settings.colour == "luminance" and self.model_options.is_3d_blur:
            raise ValueError("A stack cannot be deconvolved by its luminance alone. Set colour to 'rgb' or 'separate'.")
        if settings.colour in ("rgb", "luminance") and self.layout.channels not in (3, 4):
            said = "colour={colour!r} needs 3 or 4 entries along {option.channel_axis}, but the image has {count}."
            raise ValueError(Note(said, colour=settings.colour, count=self.layout.channels))

    @property
    def chooses_type(self) -> bool:
        """Whether the result's type is left to the pixels. A fill is no measurement, so rounding it loses nothing."""
        changes_known_pixels = self.task != "inpaint" or bool(self.settings.noise)
        return self.settings.dtype is None and self.source.dtype.kind in "iu" and changes_known_pixels

    @cached_property
    def dtype(self) -> np.dtype:
        """Of the result. It may read a bounded sample."""
        if not self.chooses_type:
            return np.dtype(self.settings.dtype or self.source.dtype)
        sample = take_sample(self.source, sample_places(self.layout, self.model_options))[1]
        # In depth, a spot gathers its light from so many planes that no headroom is enough.
        if self.model_options.is_3d_blur:
            return float_type(sample)
        return result_type(self.layout, sample, self._psfs if self.task == "deblur" else None)

    @property
    def turns_to_float(self) -> bool:
        """Whether whole numbers were found not to do for the result."""
        return self.chooses_type and self.dtype.kind == "f" and not self.gives_error

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def with_settings(self, settings: Settings) -> "Job":
        """The same inputs with other settings. Models that still hold are kept, so this is cheap."""
        job = Job(self.task, settings=settings, **self._inputs)
        if job.model_options == self.model_options:
            job._models, job._plane_models = self._models, self._plane_models
            if job.chooses_type and self.chooses_type:
                job.dtype = self.dtype
        return job

    def with_arrays(self, arrays: dict[str, Array]) -> "Job":
        """This job and its models, reading the same values from other arrays."""
        job = copy(self)
        job.dtype, job.source = self.dtype, self.source.with_arrays(arrays)
        return job

    def for_error(self) -> "Job":
        """The job whose result is each pixel's expected error in this one's, as float32. It takes three runs."""
        job = copy(self)
        job.gives_error, job.dtype = True, np.dtype(np.float32)
        return job

    def models(self) -> tuple[ImagingModel, ...]:
        """One for colour or grey, or one for each separate channel. They are estimated once, from a bounded sample."""
        with self._lock:
            if self._models is None:
                self._models = estimate_models(self.source, self.model_options, self._psfs)
            return self._models

    def prepared(self) -> "Job":
        """Estimate the models and the result's type now, rather than on first use."""
        self.models(), self.dtype
        return self

    def plane_models(
        self, plane: tuple[int, ...], known: tuple[ImagingModel, ...] | None = None
    ) -> tuple[ImagingModel, ...]:
        """The models with what this plane has of its own. That is measured once, unless they are `known` already."""
        if plane not in self._plane_models:
            self._plane_models[plane] = known or plane_models(self.source, plane, self.models(), self.model_options)
        return self._plane_models[plane]

    def blurs(self) -> tuple[BlurModel, ...]:
        """One for each model, or none for a task without blur."""
        return tuple(model.blur for model in self.models() if model.blur)

    def resolved_settings(self) -> tuple[Settings, ...]:
        """For each model, the settings with the automatic values filled in."""
        return tuple(self._reported(model, self._plan(model)) for model in self.models())

    def leading(self) -> tuple[ImagingModel, Settings]:
        """The model and the resolved settings that stand for all: those of the first channels that hold a picture."""
        model = min(self.models(), key=lambda each: each.is_blank)
        return model, self._reported(model, self._plan(model))

    def warnings(self) -> list[Note]:
        """What a user should know about the result, a line each. Solving tiles may add to them."""
        on_models = (line for model in self.models() for line in model_warnings(model, self.layout, self.settings))
        return list(dict.fromkeys([*on_models, *self._warnings]))

    def add_warnings(self, warnings: Iterable[Note]) -> None:
        """Those that solving has brought up, here or in a copy of this job."""
        with self._lock:
            self._warnings = tuple(dict.fromkeys([*self._warnings, *warnings]))

    def tiles(self) -> Iterator[Region]:
        """Regions that cover the result, plane by plane."""
        return self.layout.tiles(self.tile_size, self._tile_depth)

    def tile_shape(self) -> tuple[int, ...]:
        """The shape of a whole tile: the result's natural chunks."""
        return tuple(axis.stop for axis in next(self.tiles()))

    def tile_count(self) -> int:
        return prod(-(-size // edge) for size, edge in zip(self.shape, self.tile_shape(), strict=True))

    def tiles_at_once(self) -> int:
        """How many tiles may be solved side by side. Those of a 3-D deconvolution are too large for that."""
        return (
            1 if self.model_options.is_3d_blur else min(self.settings.threads or default_threads(), self.tile_count())
        )

    def unrestored(self, region: Region) -> np.ndarray:
        """The region as it was given, in the result's dtype; for measurements, their linear estimate."""
        return self.layout.from_planes(self._unrestored(Tile(self.source, *self.layout.locate(region), Workers())))

    def _unrestored(self, tile: Tile) -> np.ndarray:
        given = tile.as_given().values
        return np.zeros(given.shape, self.dtype) if self.gives_error else cast(given, self.dtype)

    def restore(self, region: Region, cancelled: Callable[[], bool] = _never, threads: int | None = None) -> np.ndarray:
        """The result in one region."""
        last = None
        for last in self.iterate(region, cancelled, threads):  # noqa: B007
            pass
        return self.unrestored(region) if last is None else last._render()

    def iterate(
        self,
        region: Region,
        cancelled: Callable[[], bool] = _never,
        threads: int | None = None,
        crowded: Callable[[], bool] = _never,
    ) -> Iterator[Iteration]:
        """The iterations on one region, solved with its halo; none if it has nothing to restore.

        Raises `Cancelled` soon after `cancelled`, which other threads call, has turned true.
        """
        workers = Workers(threads or self.settings.threads or default_threads(), cancelled, crowded)
        tile = Tile(self.source, *self.layout.locate(region), workers)
        models = self.plane_models(tile.plane)
        yield from (self._errors if self.gives_error else self._results)(tile, models, region)

    def _results(self, tile: Tile, models: tuple[ImagingModel, ...], region: Region) -> Iterator[Iteration]:
        counts, result, workers = [0] * len(models), None, tile.workers
        # All are read first, so that the total leaves out the channels that have nothing to restore.
        readings = [self._read(tile, model) for model in models]
        for index, (model, (plan, observed)) in enumerate(zip(models, readings, strict=True)):
            self.add_warnings(exposure_warnings(model, tile.plane, len(models) > 1))
            self._check_unchanged(tile, observed, model)
            if observed is None:
                continue
            workers.check()
            block = Block(tile, observed, plan.units, self.settings.colour == "luminance")
            problem = plan.problem(block)
            settings = replace(self._reported(model, plan), iterations=problem.prior.count)
            later = problem.prior.count * sum(each is not None for _, each in readings[index + 1 :])
            # Each set of channels is painted over the picture that the sets before it left.
            beneath = self._unrestored(tile) if result is None else result.planes()
            for step in problem.iterates(workers):
                check_finite(step.change)
                counts[index] += 1
                number, left = sum(counts), 0 if step.settled else problem.prior.count - counts[index]
                to_result = problem.to_result if left else problem.last_iterate or problem.to_result
                settings = settings if left else replace(settings, iterations=counts[index])
                result = PartialResult(beneath, model, block, step.image, to_result)
                yield Iteration(number, number + left + later, step.change, settings, region, (*counts,), result.render)
            assert result
            is_checked = self.settings.colour != "luminance" and self.settings.method != BASELINE
            if is_checked and not (model.sensing or model.stripes):
                self.add_warnings(residual_warnings(observed, result.of_block, tile.frame, model, self.settings))
                self.add_warnings(spot_warnings(observed, result.of_block, problem.likelihood.operator, model))
            if self.dtype.kind in "iu":
                self.add_warnings(type_warnings(result.new_values(), self.dtype, model.of_values.intensities))

    def _errors(self, tile: Tile, models: tuple[ImagingModel, ...], region: Region) -> Iterator[Iteration]:
        """One record for each set of channels. Its `counts` are those of the result."""
        counts, result = [0] * len(models), None
        for number, model in enumerate(models, 1):
            plan, observed = self._read(tile, model)
            if observed is None:
                continue
            solve = partial(solved, plan, tile, self.settings.colour == "luminance")
            estimate, counts[number - 1] = solve(observed)
            error = expected_error(observed, estimate, solve, model, tile.frame)
            if model.stored:
                error = (encoded(estimate + error, model.white) - encoded(estimate - error, model.white)) / 2
            beneath = self._unrestored(tile) if result is None else result.planes()
            result = PartialResult(
                beneath, model.of_values, Block(tile, observed, plan.units, False), error, np.asarray
            )
            yield Iteration(number, len(models), 0.0, self._reported(model, plan), region, (*counts,), result.render)

    def _read(self, tile: Tile, model: ImagingModel) -> tuple[Plan, Observation | None]:
        """The plan, and the data to solve from, if any."""
        observed = (plan := self._plan(model)).read(tile)
        if model.is_blank and self.layout.channels > 1 and observed and _is_constant(observed):
            return plan, None
        if not _has_data(observed or tile.as_given().channels(model.channels)):
            self._check_plane(tile.plane, model.channels)
            self.add_warnings([warning("unreached")] * (observed is not None))
            return plan, None
        return plan, observed

    def _check_plane(self, plane: tuple[int, ...], channels: slice) -> None:
        boxes = self.layout.boxes(self.tile_size, self._tile_depth)
        if not any(_has_data(self.source.read(plane, box).channels(channels)) for box in boxes):
            raise ValueError(nothing_known(f"plane {plane}" if plane else "the image"))

    def _plan(self, model: ImagingModel) -> Plan:
        return PLANNERS[self.task].plan(model, self.settings)

    def _reported(self, model: ImagingModel, plan: Plan) -> Settings:
        noise, colour = self.settings.noise, self.settings.colour
        if self.model_options.estimates_noise or self.source.is_whole:
            noise = simplest(model.of_values.noise)
        if colour == "auto":
            colour = "rgb" if len(self.models()) < self.layout.channels else "separate"
        data_range = min(model.of_values.intensities.span, 1e300)
        encoding: Encoding = "auto" if not model.blur else "srgb" if model.stored else "linear"
        used = plan.settings.as_settings()
        if used.method == BASELINE:
            used = replace(self.settings, iterations=used.iterations)
        return replace(used, noise=noise, data_range=data_range, colour=colour, encoding=encoding)

    def _check_unchanged(self, tile: Tile, observed: Observation | None, model: ImagingModel) -> None:
        """Pixels that are not solved for are cast to the result's type too."""
        if self.dtype.kind not in "iu" or self.dtype == self.source.dtype:
            return
        given = tile.as_given().channels(model.channels)
        unchanged = given.known.copy()
        if observed is not None:
            shared = tile.box & observed.box
            unchanged[:, *shared.inside(tile.box)] &= observed.kept[:, *shared.inside(observed.box)]
        self.add_warnings(type_warnings(given.values[unchanged].astype(float), self.dtype, model.of_values.intensities))
