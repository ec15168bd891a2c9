import numpy as np
import pytest
import tifffile

from napari_gsr.description.image import Axis, Image
from napari_gsr.description.optics import Optics, stated_optics
from napari_gsr.files.images import read_image, write_image

OPTICS = Optics(
    (461, None), (405, 488), 1.4, 1.518, "towards", ("spinning_disk", "transmitted"), (1.2, None), (6, None), 1.33
)
IMAGE = Image(np.ones((2, 8, 9), np.uint16), tuple(map(Axis, "cyx")), optics=OPTICS)


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.npy", "a.zarr", "a.ome.zarr"])
def test_optics_survive_their_file(tmp_path, name):
    write_image(tmp_path / name, IMAGE)
    assert read_image(tmp_path / name).optics == OPTICS


def test_optics_as_others_read_them(tmp_path):
    ome_types = pytest.importorskip("ome_types")
    write_image(tmp_path / "a.ome.tif", IMAGE)
    ome = ome_types.from_xml(tifffile.tiffcomment(tmp_path / "a.ome.tif"))
    (image,) = ome.images
    wavelengths = [(each.emission_wavelength, each.excitation_wavelength) for each in image.pixels.channels]
    assert wavelengths == [(461, 405), (None, 488)]
    disk, lamp = image.pixels.channels
    assert (disk.acquisition_mode.value, lamp.illumination_type.value) == ("SpinningDiskConfocal", "Transmitted")
    assert (image.instrument_ref.ref.objectives[0].lens_na, image.objective_settings.refractive_index) == (1.4, 1.518)


def test_the_objective_in_use_and_wavelengths_in_other_units(tmp_path):
    channels = {"EmissionWavelength": [0.52, 0.6], "EmissionWavelengthUnit": ["µm"] * 2}
    tifffile.imwrite(path := tmp_path / "a.ome.tif", IMAGE.data, metadata={"axes": "CYX", "Channel": channels})
    lenses = '<Objective ID="Objective:0" LensNA="0.3"/><Objective ID="Objective:1" LensNA="1.2" Immersion="Water"/>'
    xml = tifffile.tiffcomment(path).replace("<Image ", f'<Instrument ID="Instrument:0">{lenses}</Instrument><Image ')
    tifffile.tiffcomment(path, xml.replace("<Pixels ", '<ObjectiveSettings ID="Objective:1"/><Pixels ').encode())
    assert read_image(path).optics == Optics((520, 600), (), 1.2, 1.333)


@pytest.mark.parametrize(
    ("positions", "expected"),
    [([1, 2, 3], "away"), ([5, 0, -5], "towards"), ([2, 2, 2], None), ([1, 3, 2], None), (["1", "", "3"], None)],
)
@pytest.mark.parametrize("axes", ["CZYX", "ZCYX"])
def test_the_direction_of_z_from_the_planes_positions(tmp_path, positions, expected, axes):
    each = np.tile(positions, 2) if axes == "CZYX" else np.repeat(positions, 2)
    pixels = np.ones((2, 3, 8, 9) if axes == "CZYX" else (3, 2, 8, 9), np.uint16)
    metadata = {"axes": axes, "Plane": {"PositionZ": each.tolist()}}
    tifffile.imwrite(tmp_path / "a.ome.tif", pixels, photometric="minisblack", metadata=metadata)
    assert read_image(tmp_path / "a.ome.tif").optics.z_direction == expected


def test_an_inverting_table_gives_its_bright_end_as_the_channels_colour(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", IMAGE.data[0], photometric="miniswhite", description="ImageJ=1\n", metadata=None
    )
    for name in ("a.ome.tif", "a.ome.zarr"):
        write_image(tmp_path / name, read_image(tmp_path / "a.tif"))
    assert 'Color="-1"' in tifffile.tiffcomment(tmp_path / "a.ome.tif")
    assert read_image(tmp_path / "a.ome.zarr").luts[0][:, [0, -1]].tolist() == [[255, 0]] * 3


@pytest.mark.parametrize(
    ("maker", "size", "expected"),
    # One Airy unit is 1.22 × 0.58 µm / 1.3 = 0.544 µm. Leica's own software calls its 82.8 µm 0.805 units.
    [("Nikon", 34.3, 1.0), ("Leica Microsystems", 82.8, 0.805), ("", 0.544, 1.0), ("", 5e4, None)],
)
def test_omes_pinhole_in_airy_units(tmp_path, maker, size, expected):
    channel = {"EmissionWavelength": 580, "PinholeSize": size, "AcquisitionMode": "LaserScanningConfocalMicroscopy"}
    tifffile.imwrite(path := tmp_path / "a.ome.tif", IMAGE.data[0], metadata={"Channel": channel})
    lens = f'<Objective ID="Objective:0" Manufacturer="{maker}" LensNA="1.3" NominalMagnification="63"/>'
    xml = tifffile.tiffcomment(path).replace("<Image ", f'<Instrument ID="Instrument:0">{lens}</Instrument><Image ')
    tifffile.tiffcomment(path, xml.encode())
    optics = read_image(path).optics
    assert optics.modality == ("confocal",) and optics.pinhole == pytest.approx((expected,) * bool(expected), abs=0.002)


def test_what_no_microscope_can_have_is_unknown():
    assert stated_optics(3, [0.52, 520, 1e5], [488, 561, -1], 1.4, 1.0) == Optics(
        (None, 520, None), (488, None, None), 1.4
    )
    assert not stated_optics(1, na=63, immersion_index=0.5, pinhole=[600], sample_index=133)


def test_transmitted_light_is_known_by_its_name(tmp_path):
    names = {"DIC": True, "TL Brightfield": True, "T PMT-T1": True, "Phase": True, "S phase": False, "td-Tomato": False}
    names |= {"DIC-GFP": False}
    pixels, optics = np.ones((len(names), 8, 9), np.uint16), Optics((520, *[None] * 5, 520))
    write_image(tmp_path / "a.ome.tif", Image(pixels, IMAGE.axes, tuple(names), optics=optics))
    assert [kind == "transmitted" for kind in read_image(tmp_path / "a.ome.tif").optics.modality] == [*names.values()]
