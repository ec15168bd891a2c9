"""Scripts rely on these commands and flags, so none may go or change its name."""

import os
import subprocess
import sys

import pytest
import typer.main

from napari_gsr.cli.commands import app

SETTINGS = (
    "--preset --lam --mu --group-size --window-size --patch-size --stride --iterations --penalty --method --noise "
    "--data-range --channel-axis --stack-axis --colour --tile-size --dtype --threads"
)
WRITING = "--output -o --overwrite --quiet -q"
TASK = f"source {WRITING} --scheduler --save-recipe {SETTINGS}"
MASK, MATRIX = "--mask --invert-mask", "--matrix --shape --column-major"
FLAGS = {
    "inpaint": f"{TASK} {MASK} --texture",
    "deblur": f"{TASK} {MASK} --psf --boundary",
    "denoise": TASK,
    "sense": f"source {WRITING} --ratio --block-size --seed --channel-axis",
    "recover": f"{TASK} {MATRIX}",
    "run": f"recipe sources {WRITING} --scheduler --format {MASK} {MATRIX} {SETTINGS} --boundary --texture",
    "view": "files",
}


def test_commands_and_flags():
    commands = typer.main.get_command(app).commands
    found = {name: {flag for each in command.params for flag in each.opts} for name, command in commands.items()}
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


@pytest.mark.parametrize("name", ["", *FLAGS])
def test_help(command, name):
    assert command(f"{name} --help") == []


def test_it_needs_no_screen_and_no_unicode(picture):
    code = (
        "import sys; from napari_gsr.cli import main; "
        "assert main(['run', '-h']) == main(['denoise', 'in.tif', '-o', 'λ.png', '--iterations', '1']) == 0; "
        "assert not {'napari', 'qtpy'} & set(sys.modules)"
    )
    environment = os.environ | {"DISPLAY": "", "PYTHONIOENCODING": "cp1252"}
    subprocess.run([sys.executable, "-c", code], check=True, env=environment, stdout=subprocess.DEVNULL)
