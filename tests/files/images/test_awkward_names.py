"""Names of channels that a format cannot hold as they are, and files that were renamed."""

import json
import struct

import numpy as np
import pytest
import tifffile

from napari_gsr.description.image import Axis, Image
from napari_gsr.files.images import read_image, read_series, write_image, write_images
from napari_gsr.files.images.appearance import ramp

same = np.testing.assert_array_equal
POSITIONS = np.random.default_rng(0).integers(0, 4096, (2, 3, 8, 12), np.uint16)


def test_a_colour_picture_with_a_channel_name(tmp_path):
    photo = np.moveaxis(POSITIONS[0], 0, -1)
    image = Image(photo, tuple(map(Axis, "yxs")), ("H&E",), (ramp(b"\xff\0\0"),))
    write_image(path := tmp_path / "a.ome.zarr", image)
    same(read_image(path).data[:], photo)
    assert read_image(path).channel_names == ("H&E",)


@pytest.mark.parametrize("name", ["a.ome.tif", "a.tif"])
def test_control_characters_become_spaces_in_xml(tmp_path, name):
    names = ("GFP\x01a\0b", "<µ&\"'>", "x\x1b\ud800y")
    write_image(tmp_path / name, Image(POSITIONS[0], tuple(map(Axis, "cyx")), names, name="well\x02"))
    assert read_image(tmp_path / name).channel_names == ("GFP a b", "<µ&\"'>", "x  y")


@pytest.mark.parametrize(("name", "levels"), [("a.tif", 1), ("a.ome.tif", 2), ("a.ome.btf", 1)])
def test_ome_xml_has_no_character_reference_for_bio_formats_to_break(tmp_path, name, levels):
    axes = (Axis("t", 2, "microsecond"), Axis("c"), Axis("y", 3, "angstrom"), Axis("x", 0.5, "micrometer"))
    names, record = ("β-actin 細胞 🔬", "a\nb\tc\rd", "&#181;"), {"methods": "0.5 µm\r\n&#10;"}
    image = Image(POSITIONS, axes, names, levels=levels, record=record, name="Zoë\n")
    write_images(path := tmp_path / name, [image] * levels)
    with tifffile.TiffFile(path) as tiff:
        tag = tiff.pages.first.tags["ImageDescription"]
        xml = path.read_bytes()[tag.valueoffset :][: tag.count].decode("utf-8")
    assert "&#" not in xml
    assert all(f'="{text}"' in xml for text in ("µm", "Å", "µs", "β-actin 細胞 🔬", "a b c d", "&amp;#181;", "Zoë "))
    again = read_series(path)[-1].read(0)
    assert (again.axes, again.channel_names, again.record) == (axes, (names[0], "a b c d", names[2]), record)


def test_ome_xml_with_the_references_that_earlier_releases_wrote(tmp_path):
    axes = (Axis("z", 2, "micrometer"), Axis("c"), *(Axis(name, 0.5, "micrometer") for name in "yx"))
    write_image(path := tmp_path / "a.ome.tif", Image(POSITIONS, axes, ("é", "β", "細"), record={"lam": 2}))
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).encode("ascii", "xmlcharrefreplace"))
    assert b'"&#181;m"' in path.read_bytes()
    image = read_image(path)
    assert (image.axes, image.channel_names, image.record) == (axes, ("é", "β", "細"), {"lam": 2})
    same(image.data, POSITIONS)


def micro_manager_file(path, held, file_of):
    """With the positions `held`. `file_of` gives the name that each position's file was recorded under."""
    images = ""
    for position, name in enumerate(file_of):
        first = 3 * file_of[:position].count(name)
        planes = "".join(
            f'<TiffData FirstZ="{z}" IFD="{first + z}" PlaneCount="1">'
            f'<UUID FileName="{name}">urn:uuid:{file_of.index(name)}</UUID></TiffData>'
            for z in range(3)
        )
        images += (
            f'<Image ID="Image:{position}" Name="Pos{position}"><Pixels DimensionOrder="XYCZT" Type="uint16" '
            f'SizeX="12" SizeY="8" SizeZ="3" SizeC="1" SizeT="1" PhysicalSizeX="0.2">{planes}</Pixels></Image>'
        )
    xml = f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">{images}</OME>'
    summary = json.dumps({"MicroManagerVersion": "2", "Frames": 1, "Slices": 3, "Positions": 2}).encode().ljust(200)
    places = [(position, z) for position in held for z in range(3)]
    text_at, index_at = 240, 240 + len(xml) + 1 + (len(xml) + 1) % 2
    pages_at, page_size = index_at + 8 + 20 * len(places), 162 + 192
    index, pages = struct.pack("<II", 3453623, len(places)), b""
    for number, (position, z) in enumerate(places):
        at = pages_at + number * page_size
        index += struct.pack("<5I", 0, z, 0, position, at)
        values = {256: 12, 257: 8, 258: 16, 259: 1, 262: 1, 273: at + 162, 277: 1, 278: 8, 279: 192}
        tags = {code: (4, 1, value) for code, value in values.items()}
        tags |= {270: (2, len(xml) + 1, text_at), 51123: (2, 200, 40)}
        page = struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", code, *tags[code]) for code in sorted(tags))
        page += struct.pack("<I", (at + page_size) * (number + 1 < len(places)))
        pages += page.ljust(162, b"\0") + POSITIONS[position, z].tobytes()
    header = b"II*\0" + struct.pack("<9I", pages_at, 54773648, index_at, 483765892, 0, 99384722, 0, 2355492, 200)
    path.write_bytes((header + summary + xml.encode()).ljust(index_at, b"\0") + index + pages)
    with tifffile.TiffFile(path) as tiff:
        assert tiff.is_micromanager and tiff.is_ome
    return path


def test_a_renamed_micro_manager_file_keeps_its_positions(tmp_path):
    series = read_series(micro_manager_file(tmp_path / "new.ome.tif", (0, 1), ["a_MMStack.ome.tif"] * 2))
    assert [each.name for each in series] == ["Pos0", "Pos1"]
    same([each.read(0).data for each in series], POSITIONS)


def test_a_renamed_file_of_one_position_among_several(tmp_path):
    path = micro_manager_file(tmp_path / "new.ome.tif", (1,), ["a_MMStack_Pos0.ome.tif", "a_MMStack_Pos1.ome.tif"])
    with pytest.warns(UserWarning, match="2 images, of which 1"):
        image = read_image(path)
    same(image.data, POSITIONS[1])
    assert (image.names, image.axis("x").spacing) == (tuple("zyx"), 0.2)
