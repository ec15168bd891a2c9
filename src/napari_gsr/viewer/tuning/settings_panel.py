"""The settings, with their automatic values on show."""

from typing import Any
from weakref import WeakSet

import numpy as np
from magicgui.widgets import ComboBox, Widget

from ...resolving.resolve import Asked
from ...restoration.settings import BASELINE, OF_GROUPS, SPECS, Settings
from ..state.memory import Tuning
from ..state.session import WITH_OWN_CONTROL
from ..widgets.context import DockContext
from ..widgets.layout import Column, row
from ..widgets.notice import Notice
from ..widgets.number import Number
from ..widgets.style import set_tone
from ..wording import caption
from .estimates import Estimates, estimates

_DECADES = {"lam": 2.0, "mu": 2.0, "group_size": 0.7, "window_size": 0.5}
_IN_PLAIN_VIEW = ("preset", *_DECADES)
_DTYPES = ("float32", "float64", "uint8", "uint16")
_MORE_HELP = {
    "noise": " Type “gain, sigma, offset” for a camera's noise, which grows with brightness.",
    "iterations": " Wide holes, and a result that is still changing, get more than the automatic number.",
}


class SettingsPanel(Column):
    """Holds the settings in plain view, and `beside_preset`; `more` has the rest."""

    def __init__(self, context: DockContext, beside_preset: Widget) -> None:
        self._context, self._session = context, context.session
        self._controls = {name: self._control(name) for name in SPECS if name not in WITH_OWN_CONTROL}
        self._rows = {
            name: row(caption(name), control, *[beside_preset] * (name == "preset"))
            for name, control in self._controls.items()
        }
        self._by_hand = Notice(name="set_by_hand")
        set_tone(self._by_hand.native, "caution")
        reset = context.button("reset_settings", "Reset", "Makes all settings automatic again.", self._reset)
        self._by_hand_row = row(None, self._by_hand, reset)
        self._encoding = Notice(name="encoding_used")
        super().__init__([*(self._rows[name] for name in _IN_PLAIN_VIEW), self._encoding, self._by_hand_row])
        # A task's own settings come first.
        others = sorted(
            self._rows.keys() - _IN_PLAIN_VIEW, key=lambda name: (len(SPECS[name].tasks), [*SPECS].index(name))
        )
        self.more = Column([self._rows[name] for name in others])
        self._worker, self._later = context.worker(), context.debounced(self._estimate)
        context.session.changed.connect(self._changed)
        context.estimated.connect(self._show_automatic)
        # Inpainting's automatic values need no image, so there are some to show from the start.
        self._show_automatic(Estimates(Asked("inpaint", {}).job(np.zeros((1, 1))).resolved_settings()[0]))
        self._changed()

    def _control(self, name: str) -> Any:
        spec = SPECS[name]
        if spec.kind is str:
            automatic = [("automatic", "")] if getattr(Settings(), name) is None else []
            choices = automatic + [(choice, choice) for choice in spec.choices or _DTYPES]
            tooltip = spec.help + _MORE_HELP.get(name, "")
            menu = ComboBox(name=name, choices=lambda _: self._with_given(name, choices), tooltip=tooltip)
            menu.value = getattr(Settings(), name) or ""
            menu.changed.connect(lambda value: self._session.give(name, value or None))
            return menu
        number = Number(name, spec, decades=_DECADES.get(name))
        number.tooltip = spec.help + _MORE_HELP.get(name, "")
        number.changed.connect(lambda: self._tune(name, number))
        number.rejected.connect(self._context.status.report)
        return number

    def _tune(self, name: str, number: Number) -> None:
        images = WeakSet(self._originals()) or None
        self._context.memory.tunings[self._session.task, name] = Tuning(number.given, number.middle, images)
        self._session.give(name, number.given)

    def _tuning(self, name: str) -> Tuning | None:
        """None if the setting is automatic, or came from a recipe."""
        found = self._context.memory.tunings.get((self._session.task, name))
        return found if found and name in self._session.given and found.value == self._session.given[name] else None

    def _originals(self) -> list[Any]:
        return [self._context.results.lineage.root(each) for each in self._session.sources()]

    def _is_carried_over(self, name: str) -> bool:
        tuning, originals = self._tuning(name), self._originals()
        return bool(tuning and originals and tuning.images is not None and tuning.images.isdisjoint(originals))

    def _with_given(self, name: str, choices: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """A recipe may name a number type that is not among the usual ones."""
        given = self._session.given.get(name)
        choices = [each for each in choices if each[1] != BASELINE or self._session.task == "deblur"]
        return choices if given is None or (given, given) in choices else [*choices, (given, given)]

    def _changed(self) -> None:
        session, source = self._session, self._session.source
        for name, control in self._controls.items():
            with control.changed.blocked():
                if isinstance(control, Number):
                    if control.given != session.given.get(name):
                        control.middle = tuning.middle if (tuning := self._tuning(name)) else control.middle
                        control.value = session.given.get(name)
                else:
                    control.reset_choices()
                    control.value = session.given.get(name, getattr(Settings(), name)) or ""
            is_unused = name in OF_GROUPS and session.given.get("method") == BASELINE
            self._rows[name].visible = session.task in SPECS[name].tasks and not is_unused
        self._rows["channel_axis"].visible = source is not None and source.ndim > 2 and not source.rgb
        self._rows["colour"].visible = source is not None and (source.ndim > 2 or source.rgb)
        self._mark_by_hand()
        self._worker.cancel()
        self._later.start()

    def _mark_by_hand(self) -> None:
        """Name the settings that are easy to forget: those that are folded away, or were tuned on another image."""
        groups = {
            "Tuned on another image": list(filter(self._is_carried_over, _DECADES)),
            "Set under More": [name for name in SPECS if name in self._session.given and name not in _IN_PLAIN_VIEW],
        }
        lines = [f"{why}: {', '.join(SPECS[name].label for name in names)}" for why, names in groups.items() if names]
        self._by_hand.say("\n".join(lines))
        self._by_hand_row.visible = bool(lines)

    def _reset(self) -> None:
        self._session.give_all({"preset": self._session.given.get("preset")})

    def _estimate(self) -> None:
        if self._session.source is not None:
            request = self._session.request()
            self._worker.start(lambda _: estimates(request), self._context.estimated.emit)

    def _show_automatic(self, found: Estimates) -> None:
        self._encoding.say(found.encoding and f"Taken as {found.encoding}. See More ▸ Encoding.")
        self._encoding.visible = bool(found.encoding)
        for name, control in self._controls.items():
            if isinstance(control, Number):
                control.show_automatic(getattr(found.settings, name))
