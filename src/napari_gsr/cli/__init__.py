"""The ``napari-gsr`` command."""

import os
import sys
from collections.abc import Sequence

from ..files.option_names import options_spelled
from .commands import app
from .console import explain, plain_messages, say
from .flags import flag_for

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. A failure ends in one line on standard error."""
    if not (sys.argv[1:] if arguments is None else arguments):
        arguments = ["--help"]
    with plain_messages(), options_spelled(flag_for):
        try:
            status = app(arguments, prog_name="napari-gsr", standalone_mode=False) or 0
        except Exception as error:
            if os.environ.get("NAPARI_GSR_TRACEBACK"):
                raise
            say(f"Error: {explain(error)}")
            return getattr(error, "exit_code", 1)
    if status == _INTERRUPTED:
        say("Interrupted. Run the same command again to go on from what was finished.")
    return status
