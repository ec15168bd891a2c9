"""The "Degrade image" dock: the paper's experiments, for trying settings against a known truth."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf, prod
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox

from ...resolving.axes import ROLES
from ...restoration.arrays import read
from ...restoration.model.stripes import LONGEST
from ...restoration.sensing import BLOCK_SIZE, RATIO, SEED
from ...restoration.settings import SPECS, Spec
from ..blur.blur_panel import BlurPanel
from ..choosing.source_panel import source_row
from ..layers.appearance import look
from ..layers.file_axes import inherited_metadata
from ..layers.geometry import finest, placement
from ..layers.slices import whole
from ..widgets.context import DockContext
from ..widgets.layout import Column, expose_controls, row
from ..widgets.number import Number
from . import simulations

_LARGEST = 2**26
_NUMBERS = {
    "share": (Spec(float, "Kept", "The share of pixels that are kept. Fewer are harder to restore.", 0.01, 1), 0.2),
    "planes_kept": (Spec(float, "Kept", "The share of planes that are kept.", 0.1, 1), 0.8),
    "text_size": (Spec(int, "Text size", "Height of the letters in pixels. Larger hides more.", 6, 256), 16),
    "sigma": (Spec(float, "Noise", "Standard deviation in percent of the contrast range.", 0, 50), 1.0),
    "stripe_strength": (Spec(float, "Strength", "Standard deviation in percent of the brightness.", 1, 50), 10.0),
    "stripe_angle": (replace(SPECS["angle"], minimum=0, maximum=180), 90.0),
    "stripe_length": (Spec(float, "Length", "How far a stripe runs, in pixels.", 12, LONGEST), 120.0),
    "ratio": (replace(RATIO, minimum=0.01), 0.25),
    "block_size": (BLOCK_SIZE, 32),
    "seed": (replace(SEED, help="The same seed gives the same random choices."), 0),
}
_EXPERIMENTS = {
    "samples": ("Keep random pixels", ("share", "seed")),
    "planes": ("Lose planes or frames", ("planes_kept", "seed")),
    "text": ("Overlay text", ("text_size",)),
    "blur": ("Blur, then add noise", ("sigma", "seed")),
    "noise": ("Add noise", ("sigma", "seed")),
    "stripes": ("Add stripes", ("stripe_strength", "stripe_angle", "stripe_length", "seed")),
    "sensing": ("Block sensing", ("ratio", "block_size", "seed")),
}
_SUFFIXES = {
    "samples": "sampled",
    "planes": "with gaps",
    "text": "with text",
    "blur": "blurred",
    "noise": "noisy",
    "stripes": "striped",
    "sensing": "measured",
}


class DegradeImage(Column):
    def __init__(self, napari_viewer: Any) -> None:
        context = self._context = DockContext(napari_viewer, remembers=False)
        self._worker, self._blur = context.worker(), BlurPanel(context, from_layers=False)
        choices = [(label, name) for name, (label, _) in _EXPERIMENTS.items()]
        self._kind = ComboBox(name="experiment", choices=choices, tooltip="The kind of damage to simulate.")
        self._numbers = {name: Number(name, *each, None if name == "seed" else inf) for name, each in _NUMBERS.items()}
        self._rows = {name: row(_NUMBERS[name][0].label, number) for name, number in self._numbers.items()}
        button = context.button(
            "degrade", "Degrade", "Adds a damaged copy, ready for Restore image.", context.after_lookups(self._degrade)
        )
        image = source_row(context, "The true image. It is never changed.")
        super().__init__([image, row("Damage", self._kind), self._blur, *self._rows.values(), button, context.status])
        self.margins = (6, 4, 6, 6)
        expose_controls(self)
        for number in self._numbers.values():
            number.rejected.connect(context.status.report)
        self._kind.changed.connect(self._show_experiment)
        self._show_experiment()
        context.session.task = "deblur"
        context.attach(self)

    def _show_experiment(self) -> None:
        self._blur.visible = self._kind.value == "blur"
        for name, each in self._rows.items():
            each.visible = name in _EXPERIMENTS[self._kind.value][1]

    def _degrade(self) -> None:
        shape, source = self._context.session.selection().shape, self._context.session.source
        if prod(shape) > _LARGEST:
            raise ValueError(f"“{source.name}” is too large to experiment on. Crop it first.")
        truth, degrade, name = finest(source), self._experiment(source), f"{source.name} {_SUFFIXES[self._kind.value]}"
        along = self._along()
        inherited = inherited_metadata(source)
        style, place = {"rgb": source.rgb, **look(source)}, placement(source)

        def work(_: Any) -> Iterator[tuple]:
            pixels, origin = degrade(read(truth, whole(shape)))
            layers = simulations.layer_data((pixels, replace(origin, truth=truth, along=along)), name, style, place)
            layers[0][1]["metadata"] |= inherited
            yield from layers

        message = "Restore image now has the task, its input and the reference. Press Run there."
        self._worker.start(work, self._context.results.open, done=lambda: self._context.status.say(message))

    def _along(self) -> str | None:
        """The axis across which the experiment acts, if any."""
        session, kind = self._context.session, self._kind.value
        roles = ROLES if kind == "planes" else ("z",) if kind == "blur" and session.blur.has_depth else ()
        along = next((role for role in roles if role in session.axes().offered()), None)
        if roles and along is None:
            raise ValueError(f"This needs several planes along {' or '.join(roles)}. Choose such a stack.")
        return along

    def _experiment(self, source: Any) -> Callable[[np.ndarray], simulations.Degraded]:
        kind, rgb, session = self._kind.value, source.rgb, self._context.session
        values = [self._numbers[name].value for name in _EXPERIMENTS[kind][1]]
        if kind in ("blur", "noise"):
            blur = session.blur_of() if kind == "blur" else None
            if blur is not None and blur.is_optical:
                blur = blur.with_given(blur.typed[0])
            values = [blur, values[0] / 100 * np.ptp(source.contrast_limits), values[1]]
            if blur is not None and blur.has_depth:
                values.append([axis - source.ndim for axis in session.selection().block_axes])
        if kind == "planes":
            values.insert(0, session.axes().offered()[self._along() or "z"])
        degradations: dict[str, Callable[..., simulations.Degraded]] = {
            "samples": simulations.random_samples,
            "planes": simulations.lost_planes,
            "text": simulations.text,
            "stripes": simulations.stripes,
            "sensing": simulations.block_sensing,
        }
        return lambda picture: degradations.get(kind, simulations.blur_and_noise)(picture, rgb, *values)
