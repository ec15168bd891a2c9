"""Run on a folder."""

from pathlib import Path

from magicgui.widgets import CheckBox, ComboBox, LineEdit, ProgressBar, Widget
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QListWidget, QListWidgetItem

from ...batch.reporting import Outcome
from ...restoration.settings import MASKED_TASKS, SPECS
from ..layers.metadata import FILE, INPUT
from ..opening.reader import add_file, opened
from ..state.recipes import recipe_maker
from ..widgets import dialogs
from ..widgets.context import DockContext
from ..widgets.layout import Column, expose_controls, row, show_as_window
from ..widgets.notice import Notice
from ..widgets.progress import WatchedReporter
from ..widgets.style import Tone, tone_colours
from ..wording import in_dock_words
from .folder_run import FolderRun, contents, described, summary

_FORMATS = [("as each input", ""), ("OME-TIFF", "ome.tif"), ("TIFF", "tif"), ("OME-Zarr", "ome.zarr"), ("PNG", "png")]
_WIDTH, _BAR_STEPS = 520, 1000
_OUTCOME = Qt.ItemDataRole.UserRole


class FolderWindow(Column):
    """`files` lists what became of each file. Closing the window leaves the work going."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session = context, context.session
        self._images = LineEdit(name="images", tooltip="The folder of files to restore.")
        self._results = LineEdit(name="results", tooltip="The folder for the results, which keep their files' names.")
        self._masks = LineEdit(name="masks", tooltip="A folder with a mask named as each image, or one mask for all.")
        self._format = ComboBox(name="format", choices=_FORMATS, tooltip="The results' file format.")
        self._overwrite = CheckBox(name="overwrite", text="Replace", tooltip="Replaces results of other settings.")
        self._start = context.button("start", "Start", "Files that are already done are skipped.", self._begin)
        self._cancel = context.button("cancel", "Cancel", "Stops the run. You can resume it later.", self._cancel_run)
        self._settings, self._status = Notice(name="settings"), Notice(name="status")
        self._contents = Notice(name="contents")
        self._bar, self.files = ProgressBar(name="progress", min=0, max=_BAR_STEPS), QListWidget()
        self._mask_row = self._path_row("Mask", self._masks)
        images = [self._path_row("Images", self._images), self._contents]
        rows = [*images, self._path_row("Results", self._results), self._mask_row]
        buttons = row(None, self._start, self._cancel)
        formats = row("Format", self._format, self._overwrite)
        super().__init__([*rows, formats, buttons, self._settings, self._bar, self._status])
        self.native.layout().addWidget(self.files, 1)
        self.files.setWordWrap(True)
        self.files.setStyleSheet("QListWidget { background: transparent; }")
        self.files.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.margins, self.min_width = (8, 8, 8, 8), _WIDTH
        expose_controls(self)
        self._worker, self._opener = context.worker(self._failed), context.worker(self._status.report)
        self._counter, self._count_later = context.worker(self._contents.report), context.debounced(self._count_files)
        self.files.itemActivated.connect(self._open)
        self._reporter: WatchedReporter | None = None
        self._images.changed.connect(self._suggest_results)
        context.session.changed.connect(self._describe_settings)
        context.closing.connect(self._dismiss)
        self._end()

    def open_over(self, dock: Widget) -> None:
        source = self._session.source
        file = source and (source.metadata.get(INPUT) or source.metadata.get(FILE) or source.source.path)
        if file and not self._images.value:
            self._images.value = str(Path(file).parent)
        self._count_later.start()
        show_as_window(self, dock, "Run on a folder")

    def _path_row(self, label: str, field: LineEdit) -> Column:
        def choose() -> None:
            if path := dialogs.folder(self, f"{label}: choose a folder"):
                field.value = str(path)

        return row(
            label,
            field,
            self._context.button(f"choose_{field.name}", "Choose…", "Opens a dialog to pick the folder.", choose),
        )

    def _suggest_results(self, images: str) -> None:
        self._results.native.setPlaceholderText(str(Path(images, "restored")) if images else "")
        self._start.text = "Start"
        self._count_later.start()

    def _count_files(self) -> None:
        typed, recovers = self._images.value.strip(), self._session.task == "recover"
        self._counter.start(lambda _: [typed and contents(Path(typed).expanduser(), recovers)], self._contents.say)

    def _describe_settings(self) -> None:
        session = self._session
        if not self._worker.busy:
            self._mask_row.visible = session.task in MASKED_TASKS
            self._masks.native.setPlaceholderText(f"“{session.mask.name}”, for every file" if session.mask else "none")
            given = "".join(f", {SPECS[name].label} = {value}" for name, value in session.given.items())
            given += ", matching texture" * (session.task == "inpaint" and session.chosen_texture() > 0)
            given += f", together along {along}" if (along := session.role()) else ""
            self._settings.say(f"With the dock's settings: {session.task}{given or ', all automatic'}.")

    def _begin(self) -> None:
        self._start.enabled = False
        self._context.file_lookups.when_ready(self._launch)

    def _launch(self) -> None:
        self._start.enabled = True
        try:
            run = self._folder_run()
        except ValueError as error:
            self._status.report(error)
            return
        self._outcomes: list[Outcome] = []
        self.files.clear()
        reporter = self._reporter = WatchedReporter(self._show_progress)
        self._start.enabled, self._cancel.enabled = False, True
        self._status.say("Starting…")
        self._worker.start(
            lambda stop: ((each, reporter.take_warnings()) for each in run.outcomes(reporter.stopped_by(stop))),
            self._receive,
            done=lambda: self._finished(run.results),
        )

    def _folder_run(self) -> FolderRun:
        session = self._session
        if not self._images.value.strip():
            raise ValueError("Choose the folder of images first.")
        images, results, masks = (
            Path(field.value.strip()).expanduser() if field.value.strip() else None
            for field in (self._images, self._results, self._masks)
        )
        assert images is not None
        masked = session.task in MASKED_TASKS
        drawn = session.request().snapshot().inputs.job_mask() if masked and session.mask and not masks else None
        choices = self._format.value or None, self._overwrite.value, masks if masked else None, drawn
        blur = (session.microscope() or session.blur_of().measured) if session.task == "deblur" else None
        recipe = recipe_maker(session, for_any_image=True)
        return FolderRun(recipe, images, results or images / "restored", *choices, blur)

    def _show_progress(self, label: str, share: float) -> None:
        self._status.say(f"Restoring {label}")
        self._bar.value = round(share * _BAR_STEPS)

    def _receive(self, update: tuple[Outcome, list[tuple[str, bool]]]) -> None:
        outcome, warnings = update
        self._outcomes.append(outcome)
        for warning in dict.fromkeys(text for text, is_own in warnings if not is_own):
            self._add_line(f"⚠ {in_dock_words(warning)}", "caution", None)
        self._add_line(described(outcome), "error" if outcome.error else "", outcome)
        for warning in (text for text, is_own in warnings if is_own):
            self._add_line(f"⚠ {in_dock_words(warning)}", "caution", outcome)

    def _add_line(self, text: str, tone: Tone, outcome: Outcome | None) -> None:
        item = QListWidgetItem(text, self.files)
        item.setData(_OUTCOME, outcome)
        if tone:
            item.setForeground(QColor(tone_colours(self._context.viewer.theme)[tone]))
        self.files.scrollToBottom()

    def _open(self, item: QListWidgetItem) -> None:
        """Open a file and, over it, its result."""
        if (outcome := item.data(_OUTCOME)) is not None and outcome.error is None:
            paths = outcome.source, outcome.output
            self._opener.start(lambda _: map(opened, paths), lambda layers: add_file(self._context.viewer, layers))

    def _end(self, start: str = "Start") -> None:
        self._worker.cancel()
        if self._reporter is not None:
            self._reporter.close()
        self._start.enabled, self._cancel.enabled, self._start.text, self._bar.value = True, False, start, 0
        self._bar.native.setTextVisible(False)
        self._describe_settings()

    def _finished(self, results: Path) -> None:
        self._end()
        count = self.files.count() - len(self._outcomes)
        warnings = [f"The list of files has {count} warning{'s' * (count > 1)}."] * bool(count)
        done = [each.error is None for each in self._outcomes]
        warnings += ["The list of files says why they failed."] * (not all(done))
        text = summary(self._outcomes) + f" Results are in {results}." * any(done)
        self._context.status.say(text, warnings=warnings)
        self._status.say(text + " Double-click a file to open it with its result." * any(done), warnings=warnings)

    def _cancel_run(self) -> None:
        self._end("Resume")
        self._status.say("Cancelled. Resume continues from where it stopped.")

    def _failed(self, error: Exception) -> None:
        self._end()
        self._status.report(error)

    def _dismiss(self) -> None:
        self._end()
        self.hide()
