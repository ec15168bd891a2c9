"""The dock's state, and the request that it amounts to."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from napari.components import ViewerModel
from psygnal import Signal, SignalGroupDescriptor

from ...files.measurements import Measurements
from ...resolving.axes import ROLES
from ...resolving.channel_optics import ChannelOptics
from ...resolving.microscopes import AUTOMATIC, FROM_FILE, NO_VOXEL, OPTICAL_KINDS, Microscope, PerFile, assumed_for
from ...resolving.profiles import with_encoding
from ...resolving.stack import Stack, states_optics
from ...restoration.estimation.noise.given import check_noise
from ...restoration.layout import Layout
from ...restoration.model.noise import Noise
from ...restoration.settings import MASKED_TASKS, SPECS, Settings, Task
from ..blur.kinds import OF_EACH_CHANNEL
from ..blur.named_blur import BlurSpec
from ..layers import geometry
from ..layers.calibration import axis_names, guessed_voxel, stack_of
from ..layers.canvas import camera_of
from ..layers.channels import LayerChannel, channels_in, sibling_channels, swept_axis
from ..layers.file_axes import no_data_of, profile_encoding
from ..layers.metadata import ORIGIN, RECORD
from ..masking.layer_masks import mask_from
from .request import LayerInputs, LayerRequest
from .selection import Selection
from .stack_axis import PLANE_BY_PLANE, Along, LayerAxes
from .typed_optics import TypedOptics

_PLACEMENT_EVENTS = ("data", "scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
_DEFAULTS = vars(Settings())
# These mean the same in every task. The others are in units, or have effects, that are the task's own.
_FOR_ALL_TASKS = ("preset", "channel_axis", "colour", "tile_size", "dtype", "threads")
WITH_OWN_CONTROL = ("stack_axis", "texture")
"""Settings that the session has a field for, and that are therefore never in `given`."""


def is_8_bit_rgb(layer: Any) -> bool:
    """Whether the layer is 8-bit RGB, whose colours are restored jointly, as the command does for such a file.

    Left to judge by the pixels, the library would take a photograph with coloured text for three separate stains.
    """
    return layer is not None and layer.rgb and layer.dtype.itemsize == 1


@dataclass(eq=False)
class Session:
    """`source`, `mask`, `reference` and `region` are layers, and `others` those that Run restores beside the source.

    `given` holds the task's settings that are not automatic, and `along` and `texture` are None until chosen.
    """

    viewer: ViewerModel
    task: Task = "inpaint"
    source: Any = None
    others: tuple[Any, ...] = ()
    mask: Any = None
    reference: Any = None
    region: Any = None
    blur: BlurSpec = field(default_factory=lambda: BlurSpec(AUTOMATIC))
    whole_stack: bool = True
    along: Along | None = None
    texture: float | None = None
    given: dict[str, Any] = field(default_factory=dict)

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor()
    changed = Signal(description="What Run would give is no longer the same.")
    view_moved = Signal(description="The view or the drawn region may have moved.")
    optics_typed = Signal()
    stroke_begun = Signal(description="The brush is down on the mask.")

    def __post_init__(self) -> None:
        self.typed = TypedOptics()
        self._inputs: LayerInputs | None = None
        self._selection: Selection | None = None
        self._ignore_redraws = False
        self.given_to: dict[Task, dict[str, Any]] = {}
        self.last_measured: tuple[Noise | None, tuple[Any, ...]] = None, ()
        self.events.task.connect(self._change_settings)
        for name in ("source", "mask", "region"):
            self.events[name].connect(self._watch)
        for name in ("task", "source", "mask", "blur", "whole_stack", "along"):
            self.events[name].connect(self.inputs_changed)
        for name in ("given", "reference", "texture"):
            self.events[name].connect(self._settings_changed)
        self.events.region.connect(self._view_changed)
        dims, camera = self.viewer.dims.events, camera_of(self.viewer).events
        for event in (dims.point, dims.order, dims.ndisplay, camera.center, camera.zoom):
            event.connect(self._view_changed)

    def give(self, name: str, value: Any) -> None:
        """Set a setting; None makes it automatic again."""
        self.give_all(self.given | {name: value})

    def give_all(self, options: dict[str, Any]) -> None:
        given = {name: value for name, value in options.items() if value not in (None, _DEFAULTS[name])}
        self.given = {name: value for name, value in given.items() if name not in WITH_OWN_CONTROL}

    def give_noise(self, noise: Noise, layers: tuple[Any, ...]) -> None:
        """Set a measured noise, unless it does not suit the images. `layers` are those that its channels are of."""
        for layer in self.sources():
            selection = self.selection(layer)
            layout = Layout(selection.job_shape, selection.job_channel_axis)
            check_noise(self._own_noise(noise, layer, layers), layout.channels, layout.frame.shape)
        self.last_measured = noise, layers
        # A noise from a record lacks the values of its maps, and yet equals the one that has them.
        self.give("noise", None)
        self.give("noise", noise)

    def noise_layers(self) -> tuple[Any, ...]:
        """Those in which the given noise was measured, if any."""
        noise, layers = self.last_measured
        return layers if noise is self.given.get("noise") else ()

    def sources(self) -> list[Any]:
        """All that Run restores, from the bottom up."""
        return [layer for layer in self.viewer.layers if layer is self.source or layer in self.others]

    def options(self, layer: Any = None) -> dict[str, Any]:
        """The settings for this task and layer: those given, and those that follow from the layer.

        Here and in the methods below, `layer` defaults to the source.
        """
        options = self.for_task(layer)
        if self.source is not None:
            options["channel_axis"] = self.selection(layer).job_channel_axis
            options["stack_axis"] = self.selection(layer).job_stack_axis
            if options["channel_axis"] is None:
                options.pop("colour", None)
                options["noise"] = self._own_noise(options.get("noise"), layer or self.source, self.noise_layers())
            elif is_8_bit_rgb(layer or self.source):
                options.setdefault("colour", "rgb")
            if self.task == "deblur":
                options = with_encoding(options, profile_encoding(layer or self.source))
        return {name: value for name, value in options.items() if value is not None}

    def for_task(self, layer: Any = None) -> dict[str, Any]:
        options = self.given | ({"texture": amount} if (amount := self.chosen_texture(layer)) else {})
        return {name: value for name, value in options.items() if self.task in SPECS[name].tasks}

    def measured(self, layer: Any = None) -> Measurements | None:
        layer = layer or self.source
        return getattr(layer and layer.metadata.get(ORIGIN), "measured", None)

    def selection(self, layer: Any = None) -> Selection:
        layer = layer or self.source
        if layer is None:
            raise ValueError("Open an image first, or try a sample.")
        shape, shown = tuple(geometry.finest(layer).shape), geometry.displayed_axes(layer, self.viewer)
        axes, along, channel_axis = self.axes(layer), self.chosen_along(layer), self._channel_axis(layer)
        depth_axis = axes.offered().get(along)
        picture = shown if depth_axis is None else axes.picture
        at = () if self.whole_stack else geometry.position(layer, self.viewer)
        free = (*picture, channel_axis, depth_axis)
        fixed = tuple((axis, index) for axis, index in enumerate(at) if axis not in free)
        return Selection(shape, picture, channel_axis, layer.rgb, fixed, depth_axis, along == "t", shown)

    def axes(self, layer: Any = None) -> LayerAxes:
        layer = layer or self.source
        return LayerAxes(layer, tuple(geometry.finest(layer).shape), self._channel_axis(layer))

    def chosen_along(self, layer: Any = None) -> Along:
        """The stack axis: the user's choice if this layer has it, else z if it is named or the blur is 3-D."""
        layer = layer or self.source
        axes = self.axes(layer)
        offered = axes.offered()
        if self.along is not None and self.along in (PLANE_BY_PLANE, *offered):
            return self.along
        if "z" not in offered:
            return PLANE_BY_PLANE
        # A mask painted in a side view is filled within that view, not along z.
        painted_on = self.task == "inpaint" and offered["z"] in geometry.displayed_axes(layer, self.viewer)
        is_usual = "z" in axes.names and self.whole_stack and not painted_on
        return "z" if is_usual or (self.task == "deblur" and self.blur.has_depth) else PLANE_BY_PLANE

    def role(self, layer: Any = None) -> str | None:
        """The stack axis as "z", "t" or None. It goes by name, since its position may differ from file to file."""
        along = self.chosen_along(layer) if layer or self.source else self.along
        return str(along) if along in ROLES else None

    def chosen_texture(self, layer: Any = None) -> float:
        """By default, texture is matched only in RGB pictures: it looks better, but is no basis for measuring."""
        layer = layer or self.source
        return float(layer is not None and layer.rgb) if self.texture is None else self.texture

    def blur_of(self, layer: Any = None) -> BlurSpec:
        """The blur, with what the layer says about it and what was typed for it."""
        blur = self.blur
        if (layer := layer or self.source) is None:
            kind = "found" if blur.kind == AUTOMATIC else blur.kind
            return BlurSpec(
                kind, blur.given, blur.pixels, blur.layer, blur.voxel, blur.z_direction, typed=(self.typed.of(None),)
            )
        selection, channels = self.selection(layer), self.channels(layer)
        axes = selection.picture if selection.depth_is_time else selection.block_axes
        stack = stack_of(layer, axes, selection.channel_axis)
        recording: tuple[Stack, ...] = (stack,)
        if stack.along_z and stack.channel_axis is None:
            recording = tuple(stack_of(each, axes) for each in sibling_channels(layer, self.viewer.layers))
        if blur.kind == AUTOMATIC:
            blur = replace(blur, kind=FROM_FILE if stack.along_z and states_optics(*recording) else "found")
        typed, voxel = tuple(map(self.typed.of, channels)), guessed_voxel(stack)
        guessed = tuple(assumed_for(self.typed.assumed, each.number, each.count) | voxel for each in channels)
        return replace(blur, stack=stack, recording=recording, typed=typed, guessed=guessed)

    def channels(self, layer: Any) -> list[LayerChannel]:
        return channels_in(layer, self._channel_axis(layer))

    def channel_optics(self, layers: list[Any]) -> list[tuple[LayerChannel, ChannelOptics]]:
        """Each channel of those of these layers whose blur is a microscope's."""
        return [row for each in layers for row in zip(self.channels(each), self.blur_of(each).channels, strict=False)]

    def microscope(self, layer: Any = None) -> Microscope | None:
        """An optical blur for other files: what is typed for the layer's recording, and the rest as assumptions."""
        layer, blur = layer or self.source, self.blur_of(layer)
        if not blur.is_optical:
            return None
        if layer is None:
            return self.typed.for_other_files(blur, {0: (None, blur.channels[0])}, 1)
        count = self.channels(layer)[0].count
        rows = self.channel_optics([*sibling_channels(layer, self.viewer.layers), *self.sources(), layer])
        return self.typed.for_other_files(blur, {row[0].number: row for row in rows if row[0].count == count}, count)

    def per_file(self, layer: Any = None) -> PerFile:
        """What a recipe of these settings leaves to each file."""
        if self.task != "deblur":
            return PerFile(along=self.role(layer))
        blur, microscope = self.blur_of(layer), self.microscope(layer)
        voxel = NO_VOXEL if blur.voxel_message()[1] else blur.stack.voxel_after(blur.voxel)
        return PerFile(microscope if microscope and microscope.reads_files else None, self.role(layer), voxel)

    def related_channels(self) -> list[LayerChannel]:
        """Those of the images to restore, and the other channels of their recordings."""
        layers = (each for source in self.sources() for each in sibling_channels(source, self.viewer.layers))
        return [channel for layer in dict.fromkeys(layers) for channel in self.channels(layer)]

    def type_optics(self, name: str, value: Any, channels: list[LayerChannel] | None = None) -> None:
        """Set a value of the optics, or with None make it automatic. By default it is the source's."""
        self.typed.set(channels or self._channels_sharing(name), name, value)
        self.optics_typed.emit()
        self.inputs_changed()

    def take_blur(self, blur: BlurSpec) -> None:
        """A microscope's numbers hold only for the source, as if they were typed."""
        if not blur.is_optical:
            self.blur = blur
            return
        for name, value in blur.given.items():
            self.typed.set(self._channels_sharing(name), name, value)
        if (blur.kind, blur.z_direction) != (self.blur_of().kind, self.blur.z_direction):
            self.blur = BlurSpec(blur.kind, z_direction=blur.z_direction)
        self.inputs_changed()

    def request(self, layer: Any = None) -> LayerRequest:
        """Reads no pixels. Raises ValueError, with the remedy, if something is missing."""
        selection, layer = self.selection(layer), layer or self.source
        if layer is not self.source:
            return LayerRequest(
                self._collect_inputs(layer, selection), self.options(layer), None, layer.metadata.get(RECORD)
            )
        if self._inputs is None or self._inputs.selection != selection:
            self._inputs = self._collect_inputs(layer, selection)
        reference = self.reference and geometry.finest(self.reference)
        if reference is not None and tuple(reference.shape) != selection.shape:
            raise ValueError(
                f"The reference has shape {tuple(reference.shape)}, but the image {selection.shape}. "
                "Choose another reference, or none."
            )
        return LayerRequest(self._inputs, self.options(), reference, layer.metadata.get(RECORD))

    def inputs_changed(self) -> None:
        """Drop the estimates, since the image, its axes, its mask or its blur are no longer the same."""
        self._inputs = None
        self.changed.emit()

    @contextmanager
    def ignoring_redraws(self) -> Iterator[None]:
        """Ignore redraw events meanwhile: napari sends the same event after an undo as after a layer is added."""
        before, self._ignore_redraws = self._ignore_redraws, True
        try:
            yield
        finally:
            self._ignore_redraws = before

    def _change_settings(self, task: Task, earlier: Task) -> None:
        self.given_to[earlier] = {name: value for name, value in self.given.items() if name not in _FOR_ALL_TASKS}
        shared = {name: value for name, value in self.given.items() if name in _FOR_ALL_TASKS}
        self._inputs, self.given = None, shared | self.given_to.get(task, {})

    def _own_noise(self, noise: Any, layer: Any, measured_in: tuple[Any, ...]) -> Any:
        """Where an image's channels are layers of their own, each takes its part of a noise with channels."""
        if isinstance(noise, Noise) and self._channel_axis(layer) is None:
            for layers in (list(measured_in), self.sources()):
                if layer in layers and len(layers) == len(noise.channels):
                    return noise.channels[layers.index(layer)]
        return noise

    def _channels_sharing(self, name: str) -> list[LayerChannel]:
        return self.channels(self.source) if self.source and name in OF_EACH_CHANNEL else self.related_channels()

    def _channel_axis(self, layer: Any) -> int | None:
        if layer.rgb:
            return layer.ndim
        picture = geometry.displayed_axes(layer, self.viewer)
        named = [axis for axis, label in enumerate(axis_names(layer)) if label == "c"]
        # Each step of a sweep of wavelengths has a PSF of its own.
        if self.task == "deblur" and self.blur.kind in (AUTOMATIC, *OPTICAL_KINDS) and (swept := swept_axis(layer)):
            named.append(swept[0])
        measured = self.measured(layer) if self.task == "recover" else None
        for axis in (self.given.get("channel_axis"), measured and measured.channel_axis, *named):
            if axis is not None and -layer.ndim <= axis < layer.ndim:
                return None if axis % layer.ndim in picture else axis % layer.ndim
        return None

    def _collect_inputs(self, layer: Any, selection: Selection) -> LayerInputs:
        inputs = LayerInputs(self.task, selection, geometry.finest(layer), per_file=self.per_file(layer))
        inputs.no_data = no_data_of(layer)
        if self.task in MASKED_TASKS and self.mask is not None:
            inputs.mask = mask_from(self.mask, layer, self.viewer, selection)
        if self.task == "deblur":
            inputs.blur = self.blur_of(layer)
            if inputs.blur.has_depth and not inputs.blur.stack.along_z:
                has_z = "z" in self.axes(layer).offered()
                remedy = "Set Together along to z" if has_z else f"“{layer.name}” has none. Choose a z-stack"
                raise ValueError(f"A 3-D blur needs several planes along z. {remedy}, or choose a 2-D blur.")
        if self.task == "recover":
            inputs.measured = measured = self.measured(layer)
            if measured is None or measured.shape != selection.shape:
                raise ValueError(
                    f"“{layer.name}” holds no measurements. Open a measurement file, or make some with Degrade image."
                )
            layout = Layout(measured.shape, measured.channel_axis)
            if selection.picture != (layout.row_axis, layout.column_axis):
                raise ValueError("Measurements can be recovered only along the axes they were taken on. Display those.")
        return inputs

    def _watch(self, layer: Any, previous: Any) -> None:
        # A layer may have two roles, so all that have one are connected again.
        for emitter, callback in self._subscriptions(previous):
            emitter.disconnect(callback)
        for each in (self.source, self.mask, self.region):
            for emitter, callback in self._subscriptions(each):
                emitter.connect(callback)

    def _subscriptions(self, layer: Any) -> list[tuple[Any, Any]]:
        if layer is None:
            return []
        callbacks = dict.fromkeys(_PLACEMENT_EVENTS, self._layer_edited)
        if "paint" in layer.events.emitters:
            callbacks |= {"paint": self._layer_edited, "set_data": self._redrawn, "labels_update": self._brushed}
        return [(layer.events[name], callback) for name, callback in callbacks.items()]

    def _layer_edited(self, event: Any) -> None:
        if event.source is self.region:
            self._view_changed()
        if event.source is self.source or event.source is self.mask:
            self.inputs_changed()

    def _redrawn(self, event: Any) -> None:
        """A mask's redraw counts as an edit, since undo and redo send no other event."""
        if not self._ignore_redraws:
            self.inputs_changed()

    def _brushed(self, event: Any) -> None:
        self.stroke_begun.emit()

    def _settings_changed(self) -> None:
        self.changed.emit()

    def _view_changed(self) -> None:
        if self._ignore_redraws or self.source not in self.viewer.layers:
            return
        before, self._selection = self._selection, self.selection()
        (self.view_moved if before == self._selection else self.changed).emit()
