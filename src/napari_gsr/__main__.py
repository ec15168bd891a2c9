"""``python -m napari_gsr`` is the ``napari-gsr`` command."""

from .cli import main

# Windows and macOS start a worker process by importing the main module again.
if __name__ == "__main__":
    raise SystemExit(main())
