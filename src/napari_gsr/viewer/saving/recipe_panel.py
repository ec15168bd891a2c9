"""Taking the settings in and out of the dock."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QApplication

from ...files.methods import joined_paragraphs, methods_paragraph
from ...files.recipe import INPUT_TYPE, Recipe, with_options
from ...files.stored_noise import maps_in, maps_path
from ..layers.metadata import FILE, RECORD
from ..opening.reader import record_in
from ..state.recipes import adopt, recipe_maker
from ..widgets import dialogs
from ..widgets.context import DockContext
from .command_text import as_command
from .input_folder import FolderNeededError
from .python_text import as_python


def _saved(recipe: Recipe, path: Path) -> str:
    recipe.save(path)
    beside = f" Keep “{maps_path(path).name}” beside it: that holds the camera's offset and gain for each pixel."
    return f"Saved {path}." + beside * bool(maps_in(recipe.options["noise"]))


def _as_asked(record: dict[str, Any]) -> Recipe:
    """Without a type that was chosen for the image, which as a setting would stay for all tasks."""
    recipe = Recipe.from_dict(record)
    return with_options(recipe, dtype=None) if INPUT_TYPE in record else recipe


class RecipeButtons:
    """`groups` are for the caller to place."""

    def __init__(self, context: DockContext) -> None:
        self._context, self._session, self._worker = context, context.session, context.worker()
        save, python, command = map(context.after_lookups, (self._save, self._python, self._command))
        recipe = [
            context.button(
                "save_recipe", "Save settings as a recipe…", "Writes the task and every setting to a JSON file.", save
            ),
            context.button(
                "load_recipe", "Load a recipe…", "Loads the task and every setting from a JSON file.", self._open
            ),
            context.button(
                "from_result",
                "Take settings from the selected result",
                "Loads the settings that made the selected layer.",
                self._take,
            ),
        ]
        copy = [
            context.button(
                "copy_python", "Copy as Python", "Copies code for napari's console that repeats this run.", python
            ),
            context.button(
                "copy_command", "Copy as a command", "Copies a shell command that repeats this run.", command
            ),
            context.button(
                "copy_methods",
                "Copy a methods paragraph",
                "Copies a description of how the selected or the latest result was made, for a paper.",
                self._methods,
            ),
        ]
        self.groups = [recipe, copy]

    def _save(self) -> None:
        make = recipe_maker(self._session)
        if path := dialogs.save_path(self._context.dock, "Save recipe", "json"):
            self._worker.start(lambda _: [_saved(make(), path)], self._context.status.say)

    def _open(self) -> None:
        if path := dialogs.open_path(self._context.dock, "Load recipe", "json"):
            self._worker.start(lambda _: [Recipe.load(path)], lambda recipe: self._adopt(recipe, path.name))

    def _take(self) -> None:
        layers = self._context.viewer.layers
        selected = [layer for layer in layers if layer in layers.selection]
        if results := [layer for layer in selected if RECORD in layer.metadata]:
            self._adopt(self._recipe_of(results[0]), results[0].name)
            return
        files = [(Path(layer.source.path), layer.name) for layer in selected if layer.source.path]

        def from_files(_: Any) -> Iterator[tuple[Recipe, str]]:
            """napari's own reader leaves the record in the file."""
            for path, name in files:
                if record := record_in(path):
                    yield _as_asked(record), name
                    return
            raise ValueError("Select a result in the layer list first.")

        self._worker.start(from_files, lambda found: self._adopt(*found))

    def _recipe_of(self, result: Any) -> Recipe:
        """The record lacks a camera's maps, which the request of a result from this dock still has."""
        recipe = _as_asked(result.metadata[RECORD])
        derivation = self._context.results.lineage.derivations.get(result)
        noise = derivation.request.options.get("noise") if derivation and derivation.request else None
        return with_options(recipe, noise=noise) if maps_in(noise) and noise == recipe.options["noise"] else recipe

    def _adopt(self, recipe: Recipe, origin: str) -> None:
        def take() -> None:
            adopt(self._session, recipe)
            self._context.status.say(f"Took the settings from “{origin}”.")

        self._context.file_lookups.when_ready(take)

    def _python(self) -> None:
        request, source, mask = self._session.request(), self._session.source, self._session.mask
        about = source.name, source.multiscale, getattr(mask, "multiscale", False)
        self._write(partial(as_python, request, *about))

    def _command(self) -> None:
        request, source = self._session.request(), self._session.source
        file = source.metadata.get(FILE) or source.source.path
        self._write(partial(as_command, request, file and Path(file)))

    def _methods(self) -> None:
        layers, lineage = self._context.viewer.layers, self._context.results.lineage
        selected = [layer for layer in layers if layer in layers.selection]
        latest = [each for each in map(lineage.latest_result, self._session.sources()) if each is not None]
        for candidates in (selected, latest):
            if results := [layer for layer in candidates if RECORD in layer.metadata]:
                self._copy(
                    joined_paragraphs([(each.name, methods_paragraph(each.metadata[RECORD])) for each in results])
                )
                return
        raise ValueError("There is no result to describe yet. Press Run, or select a result in the layer list.")

    def _write(self, text_for: Callable[[Path | None], str], folder: Path | None = None) -> None:
        def work(_: Any) -> Iterator[str | None]:
            try:
                yield text_for(folder)
            except FolderNeededError:
                yield None

        self._worker.start(work, lambda text: self._ask_for_folder(text_for) if text is None else self._copy(text))

    def _ask_for_folder(self, text_for: Callable[[Path | None], str]) -> None:
        self._worker.cancel()
        if folder := dialogs.folder(self._context.dock, "Choose a folder for the files that the copied text needs"):
            self._write(text_for, folder)

    def _copy(self, text: str) -> None:
        QApplication.clipboard().setText(text)  # type: ignore[union-attr]
        self._context.status.say("Copied.")
