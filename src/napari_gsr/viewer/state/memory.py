"""What outlasts the dock: a viewer's settings, and which of its layers came from which."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary, WeakSet, ref

from napari.components import ViewerModel

from ..layers.lineage import Lineage
from .session import Session

_KEY = "_napari_gsr_memory"
# The task comes first, since changing it swaps the settings that are given.
_SETTINGS = "task", "given_to", "last_measured", "given", "typed", "blur", "whole_stack", "along", "texture"
_LAYERS = "mask", "reference", "region"


@dataclass(frozen=True)
class Tuning:
    """A value that the user has set, the value at the middle of its slider, and the images that were chosen then."""

    value: Any
    middle: float
    images: WeakSet[Any] | None


@dataclass(eq=False)
class Memory:
    """`masks` has each image's mask, and `hidden` the layers that the dock has hidden under their results.

    `stopped` is the last run, if Run can still finish it. `tunings` are by task and setting.
    """

    lineage: Lineage
    masks: WeakKeyDictionary[Any, Any] = field(default_factory=WeakKeyDictionary)
    hidden: WeakSet[Any] = field(default_factory=WeakSet)
    stopped: Any = None
    tunings: dict[tuple[str, str], Tuning] = field(default_factory=dict)
    _settings: dict[str, Any] = field(default_factory=dict)
    _layers: dict[str, ref[Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, viewer: ViewerModel) -> "Memory":
        # It refers to the layers, so only they can hold it without keeping a closed viewer alive.
        if _KEY not in vars(viewer.layers):
            vars(viewer.layers)[_KEY] = cls(Lineage(viewer.layers))
        return vars(viewer.layers)[_KEY]

    def keep(self, session: Session) -> None:
        self._settings = {name: getattr(session, name) for name in _SETTINGS}
        self._layers = {name: ref(layer) for name in ("source", *_LAYERS) if (layer := getattr(session, name))}

    def restore(self, session: Session) -> None:
        """Call this once the image has been chosen. Its mask and reference come back only if it is the same."""
        layers = {name: layer for name, each in self._layers.items() if (layer := each()) in session.viewer.layers}
        for name, value in self._settings.items():
            setattr(session, name, value)
        if self.lineage.root(layers.get("source")) is self.lineage.root(session.source):
            for name in layers.keys() & _LAYERS:
                setattr(session, name, layers[name])
