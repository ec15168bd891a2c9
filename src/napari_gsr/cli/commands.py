"""The commands and their arguments."""

import os
import sys
from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from ..batch.folders import restore_files
from ..batch.noise import with_noise_from
from ..batch.request import Request, read_recipe
from ..batch.runner import restore_file
from ..batch.sensing import sense_file
from ..files.images import read_series
from ..files.images.reading import KINDS
from ..files.recipe import Recipe
from ..files.stored_noise import maps_path
from ..resolving.microscopes import AUTOMATIC, ESTIMATE, FROM_FILE, Microscope
from ..restoration.sensing import BLOCK_SIZE, RATIO, SEED
from ..restoration.settings import SPECS
from .console import Terminal, report_failures
from .flags import (
    ColumnMajor,
    CommonFlags,
    InvertMask,
    Mask,
    Matrix,
    Output,
    Overwrite,
    Quiet,
    Shape,
    ZDirection,
    parsed_shape,
    parsed_z_direction,
    with_shared_flags,
)
from .psfs import FORMS, NamedPsf, parsed_psf
from .wording import RUN

app = Typer(
    add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)
ImageFile = Annotated[Path, Argument(metavar="IN", help=f"{KINDS}.")]
_PSF_HELP = (
    f"The blur: a file, or {FORMS}. A microscope's values may be named, as in widefield:na=1.4; lengths are in nm, and "
    "what is left out comes from the image's file. 'optics' takes everything from the file. That is the default for "
    "a z-stack that states its optics; otherwise it is 'estimate', which finds the blur in the image."
)
SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
QT_BINDINGS = ("PyQt6", "PySide6", "PyQt5")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"napari-gsr {version('napari-gsr')}")
        raise Exit


def _with_noise(request: Request, shared: CommonFlags) -> Request:
    return request if shared.noise_from is None else with_noise_from(request, shared.noise_from)


def _restore(request: Request, source: Path, output: Path, shared: CommonFlags) -> None:
    """The scenes or fields of one input are a batch, if the output has no ending and so names a folder."""
    request = _with_noise(request, shared)
    if output.suffix or request.recipe.task == "recover" or len(read_series(source)) == 1:
        restore_file(request, source, output, shared.runner, shared.save_recipe, shared.error)
    elif shared.save_recipe is not None:
        raise ValueError("--save-recipe needs an output that is one file. Any result in the folder serves as a recipe.")
    else:
        report_failures(restore_files(request, [source], output, shared.runner, errors=shared.error))


@app.callback()
def _program(
    _: Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Restore images by group-based sparse representation."""


@app.command()
@with_shared_flags("inpaint")
def inpaint(
    source: ImageFile, output: Output, mask: Mask = None, invert_mask: InvertMask = False, *, shared: CommonFlags
) -> None:
    """Fill in masked pixels and NaN. The filled pixels are estimates, not measurements."""
    request = Request(Recipe("inpaint"), shared.settings, mask, invert_mask)
    _restore(request, source, output, shared)


@app.command()
@with_shared_flags("deblur")
def deblur(
    source: ImageFile,
    output: Output,
    psf: Annotated[str | None, Option(metavar="FILE|KIND:VALUES", help=_PSF_HELP)] = None,
    mask: Mask = None,
    invert_mask: InvertMask = False,
    z_direction: ZDirection = None,
    *,
    shared: CommonFlags,
) -> None:
    """Deblur an image or deconvolve a stack. Without --psf, the file's optics or the image itself give the blur."""
    if psf is None:
        named = NamedPsf(blur=Microscope(AUTOMATIC))
    else:
        named = NamedPsf() if psf.lower() == ESTIMATE else parsed_psf(psf)
    is_from_file = isinstance(named.blur, Microscope) and named.blur.kind == FROM_FILE
    recipe = Recipe("deblur", psf=named.pixels, stack_axis="z" if is_from_file else None)
    request = Request(recipe, shared.settings, mask, invert_mask, other_inputs=named.files, blur=named.blur)
    request = replace(request, z_direction=parsed_z_direction(z_direction))
    _restore(request, source, output, shared)


@app.command()
@with_shared_flags("denoise")
def denoise(source: ImageFile, output: Output, *, shared: CommonFlags) -> None:
    """Remove noise, which is estimated from the image unless --noise or --noise-from is given."""
    request = Request(Recipe("denoise"), shared.settings)
    _restore(request, source, output, shared)


@app.command()
@with_shared_flags("destripe")
def destripe(
    source: ImageFile, output: Output, mask: Mask = None, invert_mask: InvertMask = False, *, shared: CommonFlags
) -> None:
    """Remove stripes, which are detected automatically. Noise stays, and masked pixels come back unchanged."""
    _restore(Request(Recipe("destripe"), shared.settings, mask, invert_mask), source, output, shared)


@app.command()
def sense(
    source: ImageFile,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT.npz", help="The measurements and their matrix, as .npz.")
    ],
    ratio: Annotated[float, Option(help=RATIO.help)] = 0.25,
    block_size: Annotated[int, Option(help=BLOCK_SIZE.help)] = 32,
    seed: Annotated[int, Option(help=SEED.help)] = 0,
    channel_axis: Annotated[int | None, Option(help=SPECS["channel_axis"].help)] = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Simulate block compressive sensing of an image."""
    sense_file(source, output, ratio, block_size, seed, channel_axis, overwrite)
    Terminal(quiet).tell(f"Wrote {output}")


@app.command()
@with_shared_flags("recover")
def recover(
    source: Annotated[Path, Argument(metavar="IN", help="An .npz from 'sense', or your own .npy or .mat.")],
    output: Output,
    matrix: Matrix = None,
    shape: Shape = None,
    column_major: ColumnMajor = False,
    *,
    shared: CommonFlags,
) -> None:
    """Recover an image from block compressive-sensing measurements."""
    request = Request(
        Recipe("recover"), shared.settings, matrix=matrix, shape=parsed_shape(shape), column_major=column_major
    )
    _restore(request, source, output, shared)


@app.command()
@with_shared_flags(None)
def run(
    recipe: Annotated[Path, Argument(metavar="RECIPE", help="A recipe, or an earlier result, which records its own.")],
    sources: Annotated[list[Path], Argument(metavar="IN...", help="Files, or folders of them.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="The folder for the results, named like the inputs.")
    ],
    mask: Annotated[Path | None, Option(help="One mask for all, or a folder of masks named like the inputs.")] = None,
    invert_mask: InvertMask = False,
    matrix: Matrix = None,
    shape: Shape = None,
    column_major: ColumnMajor = False,
    suffix: Annotated[
        str | None,
        Option("--format", metavar="ENDING", help="The results' format, such as ome.tif; by default the input's."),
    ] = None,
    z_direction: ZDirection = None,
    *,
    shared: CommonFlags,
) -> None:
    """Apply a recipe to many files. A file that fails does not stop the others, and finished ones are skipped."""
    size, files = parsed_shape(shape), (recipe, maps_path(recipe))
    request = Request(read_recipe(recipe), shared.settings, mask, invert_mask, matrix, size, column_major, files)
    request = _with_noise(replace(request, z_direction=parsed_z_direction(z_direction)), shared)
    report_failures(restore_files(request, sources, output, shared.runner, suffix, shared.error), RUN)


@app.command()
def view(
    files: Annotated[
        list[Path] | None, Argument(exists=True, help="Images or measurements; by default a sample.")
    ] = None,
) -> None:
    """Open napari with the dock."""
    check_desktop()
    from ..viewer.launch import launch

    launch(files or [])


def check_desktop() -> None:
    """Without this, Qt would abort the process with no word of a remedy."""
    if sys.platform == "linux" and not any(map(os.environ.get, SCREEN_VARIABLES)):
        raise OSError(
            "napari needs a screen, and DISPLAY is not set. Run this on a desktop or through ssh -X. "
            "The other commands need no screen."
        )
    if not any(map(find_spec, QT_BINDINGS)):
        raise ImportError("napari needs a Qt binding, and none is installed. Run: pip install PyQt6")
