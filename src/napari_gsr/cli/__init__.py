"""The ``napari-gsr`` command."""

import glob
import os
import sys
from collections.abc import Sequence

import dask.config

from .commands import app
from .console import explain, plain_messages, say

_INTERRUPTED = 130


def expanded(words: Sequence[str]) -> list[str]:
    """With ``~``, variables and wildcards expanded, as typer does on Windows, but brackets are part of a name."""
    names = [os.path.expandvars(os.path.expanduser(word)) for word in words]  # noqa: PTH111
    return [each for name in names for each in sorted(glob.glob(name.replace("[", "[[]"))) or [name]]  # noqa: PTH207


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. A failure ends in one line on standard error."""
    if arguments is None:
        arguments = expanded(sys.argv[1:]) if os.name == "nt" else sys.argv[1:]
    if "dask.array" not in sys.modules:
        # dask's experimental arrays lack much of NumPy's interface. It reads this setting once, on loading them.
        dask.config.set({"array.query-planning": False})
    with plain_messages():
        try:
            status = app(arguments or ["--help"], prog_name="napari-gsr", standalone_mode=False) or 0
        except Exception as error:
            if os.environ.get("NAPARI_GSR_TRACEBACK"):
                raise
            say(f"Error: {explain(error)}")
            return getattr(error, "exit_code", 1)
    if status == _INTERRUPTED:
        say("Interrupted. Run the same command again to resume.")
    return status
