"""Judging a result: against the source, and against a known truth."""

from magicgui.widgets import CheckBox

from ..model.marks import ROLE
from ..model.steps import Step
from .desk import Desk
from .layer_choice import LayerChoice
from .layout import Column, row
from .notice import Notice
from .plot import Plot
from .source_panel import is_picture


class ComparePanel(Column):
    """`reference_row` is for the caller to place."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._lane = desk, desk.lane()
        self._before = CheckBox(name="before", text="Show before", tooltip="Hides the results, to see the source.")
        removed = desk.button(
            "show_removed",
            "What was removed",
            "Adds the source minus the result as a layer. Structure in it means that detail was lost.",
            self._add_removed,
        )
        tooltip = "The true image, if you have it. PSNR, ISNR and FSIM then appear under the plot."
        reference = LayerChoice(desk.viewer, is_picture, "(none)", name="reference", tooltip=tooltip)
        self.reference_row = row("Reference", desk.bind(reference, "reference"), wide=True)
        self._scores, self.plot = Notice(name="scores"), Plot()
        super().__init__([row(None, self._before, removed), self._scores])
        self.native.layout().insertWidget(1, self.plot)
        self._before.changed.connect(lambda on: desk.results.show_before() if on else desk.results.show_after())
        desk.results.before_changed.connect(self._before.set_value)
        desk.stepped.connect(self._stepped)
        desk.scored.connect(self._show_scores)
        desk.session.events.reference.connect(self._forget_scores)
        desk.session.events.source.connect(self._forget_scores)
        desk.session.events.source.connect(lambda: self.plot.clear())
        self._forget_scores()

    def _stepped(self, step: Step) -> None:
        self.plot.add(step)
        self._show_scores(step.scores)

    def _forget_scores(self) -> None:
        self._show_scores(None)

    def _show_scores(self, scores: object) -> None:
        self._scores.say(str(scores or ""))
        self._scores.visible = self._desk.session.reference is not None

    def _add_removed(self) -> None:
        results, source = self._desk.results, self._desk.session.source
        result, difference = results.latest()

        def add(computed: tuple) -> None:
            pixels, size = computed
            if source in self._desk.viewer.layers:
                style = {"colormap": "gray", "contrast_limits": (-size, size), "gamma": 1.0}
                name, metadata = f"{result.name} removed", {ROLE: "removed"}
                results.show_after()
                results.add(source, difference.window, [pixels], name=name, metadata=metadata, **style)
                self._desk.status.say("Grey is unchanged. Hide or delete the layer to see the result again.")

        self._lane.start(lambda _: [difference.compute()], add)
