"""Asking for a file or folder. Each gives None if the user declines."""

from pathlib import Path

from magicgui.widgets import Widget
from qtpy.QtWidgets import QFileDialog


def open_path(parent: Widget, title: str, extension: str) -> Path | None:
    name = QFileDialog.getOpenFileName(parent.native, title, "", f"*.{extension};;All files (*)")[0]
    return Path(name) if name else None


def save_path(parent: Widget, title: str, extension: str) -> Path | None:
    name = QFileDialog.getSaveFileName(parent.native, title, "", f"*.{extension}")[0]
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() != f".{extension}":
        # The dialog has asked about replacing only the name that was typed.
        path = path.with_name(f"{path.name}.{extension}")
        if path.exists():
            raise FileExistsError(f"{path} exists. Choose it by its full name to use it, or choose another.")
    return path


def folder(parent: Widget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent.native, title)
    return Path(name) if name else None
