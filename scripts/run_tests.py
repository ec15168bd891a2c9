"""Set everything up, and run the tests; on Linux, on a virtual screen. Arguments go to pytest."""

import os
import shutil
import subprocess
import sys

from environment import PYTHON, ROOT, prepare

if __name__ == "__main__":
    prepare("test")
    command = [PYTHON, "-m", "pytest", "--numprocesses=2", *sys.argv[1:]]
    if shutil.which("xvfb-run") and sys.platform == "linux":
        command = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1366x768x24", *command]
        # Qt's offscreen platform has no OpenGL.
        os.environ["QT_QPA_PLATFORM"] = "xcb"
    elif sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        sys.exit("The viewer tests need a screen. Install Xvfb (on Debian: xvfb and xauth) and run this again.")
    sys.exit(subprocess.call(command, cwd=ROOT))
