"""Set everything up, and open napari with the dock and a sample, or with the files that are named."""

import subprocess
import sys

from environment import PYTHON, prepare

if __name__ == "__main__":
    prepare("all")
    sys.exit(subprocess.call([PYTHON, "-m", "napari_gsr", "view", *sys.argv[1:]]))
