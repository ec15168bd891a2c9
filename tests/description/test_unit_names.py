import subprocess
import sys

import pytest

from napari_gsr.description.units import converted, symbol, unit_named


@pytest.mark.parametrize("word", ["µm", "μm", "um", "UM", "µM", "micron", "Microns", "micrometre", "Micrometers"])
def test_a_micrometre_however_it_is_spelled(word):
    unit = unit_named(word)
    assert (unit, symbol(unit), converted(0.065, unit, "nanometer")) == ("micrometer", "\u00b5m", 65)


@pytest.mark.parametrize(
    ("word", "ome", "nanometres"),
    [("\u212b", "\u00c5", 0.1), ("pm", "pm", 0.001), ("inches", "in", 25.4e6), ("usec", "\u00b5s", None)],
)
def test_other_units(word, ome, nanometres):
    assert (symbol(unit_named(word)), converted(1, unit_named(word), "nanometer")) == (ome, nanometres)


@pytest.mark.parametrize("word", ["px", "au", "a.u.", "A", "pt", "1/nm", "mdegC", "frame"])
def test_a_word_that_is_no_microscopes_length_stays_as_it_is(word):
    assert (unit_named(word), symbol(word), converted(1, word, "meter")) == (word, None, None)


def test_the_command_starts_without_pint():
    subprocess.run([sys.executable, "-c", "import sys, napari_gsr.cli; sys.exit('pint' in sys.modules)"], check=True)
