"""Scripts rely on these commands and flags, so none may go or change its name."""

import os
import subprocess
import sys

import pytest
import typer.main

import napari_gsr as gsr
from napari_gsr.cli import main
from napari_gsr.cli.commands import app
from napari_gsr.cli.psfs import parsed_psf

SETTINGS = (
    "--preset --lam --mu --group-size --window-size --patch-size --stride --iterations --penalty --method --noise "
    "--data-range --channel-axis --stack-axis --colour --tile-size --dtype --threads"
)
WRITING = "--output -o --overwrite --quiet -q"
TASK = f"source {WRITING} --scheduler --error --save-recipe {SETTINGS}"
MASK, MATRIX = "--mask --invert-mask", "--matrix --shape --column-major"
STRIPES = "--angle --length --spread --stripe-width --stripe-kind"
LENS = "immersion_index sample_index depth pixel_height"
FLAGS = {
    "inpaint": f"{TASK} {MASK} --noise-from --texture",
    "deblur": f"{TASK} {MASK} --noise-from --psf --z-direction --boundary --encoding",
    "denoise": f"{TASK} --noise-from",
    "destripe": f"{TASK.replace(' --noise ', ' ')} {MASK} {STRIPES}",
    "sense": f"source {WRITING} --ratio --block-size --seed --channel-axis",
    "recover": f"{TASK} {MATRIX}",
    "run": (
        f"recipe sources {WRITING} --scheduler --format {MASK} {MATRIX} {SETTINGS} --boundary --texture "
        "--encoding --z-direction "
        f"--noise-from --error {STRIPES}"
    ),
    "view": "files",
}


def test_commands_and_flags():
    commands = typer.main.get_command(app).commands
    found = {name: {flag for each in command.params for flag in each.opts} for name, command in commands.items()}
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_the_order_of_arguments_and_the_defaults_of_sense():
    commands = typer.main.get_command(app).commands
    assert [each.name for each in commands["run"].params if each.param_type_name == "argument"] == ["recipe", "sources"]
    defaults = {each.name: each.default for each in commands["sense"].params}
    assert (defaults["ratio"], defaults["block_size"], defaults["seed"]) == (0.25, 32, 0)


@pytest.mark.parametrize(
    ("kind", "in_order", "by_name"),
    [
        ("airy", "wavelength na pixel_size", ""),
        ("widefield", "wavelength na z_step pixel_size", LENS),
        ("confocal", "wavelength na z_step pixel_size excitation", f"{LENS} pinhole"),
    ],
)
def test_the_names_and_the_order_of_optics(kind, in_order, by_name):
    values = {name: n for n, name in enumerate(f"{in_order} {by_name}".split(), 1)}
    for named in (by_name.split(), values):
        text = ",".join(f"{name}={n}" if name in named else str(n) for name, n in values.items())
        assert parsed_psf(f"{kind}:{text}").blur.given == {name: (n,) for name, n in values.items()}


def test_the_traceback_can_be_asked_for(command, monkeypatch):
    monkeypatch.setenv("NAPARI_GSR_TRACEBACK", "1")
    with pytest.raises(FileNotFoundError):
        command("denoise absent.tif -o out.tif")


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"napari-gsr {gsr.__version__}\n"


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
