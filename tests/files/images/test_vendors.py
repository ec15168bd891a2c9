"""CZI and LIF files are built here byte by byte, and ND2's library is stood in for."""

import pickle
import struct
import sys
from pathlib import Path
from types import SimpleNamespace as Record

import imagecodecs
import numpy as np
import pytest
import tifffile

import napari_gsr as gsr
from napari_gsr.description.optics import Optics
from napari_gsr.files import lazy
from napari_gsr.files.images import read_image, read_series
from napari_gsr.files.limits import UnreadableFileError

same = np.testing.assert_array_equal
SCENES = np.random.default_rng(0).integers(0, 4096, (2, 2, 3, 20, 28), np.uint16)
"""Scene, channel, z, y, x."""
OPTICS = Optics((460, 520), (405, 488), 1.4, 1.518, "away", ("confocal",) * 2, (1.3, 1.15))
CONFOCAL = "<AcquisitionMode>LaserScanningConfocalMicroscopy</AcquisitionMode><PinholeSizeAiry>{}</PinholeSizeAiry>"

CZI_XML = f"""<ImageDocument><Metadata><Information><Image>
<ObjectiveSettings><ObjectiveRef Id="Objective:2"/><RefractiveIndex>1.518</RefractiveIndex></ObjectiveSettings>
<Dimensions><Z><ZAxisDirection>FromObjectiveToSpecimen</ZAxisDirection>
<Positions><Interval><Start>0</Start><Increment>0.5</Increment></Interval></Positions></Z>
<S><Scenes><Scene Index="0" Name="left"/><Scene Index="1" Name="a/b: right"/></Scenes></S><Channels>
<Channel Name="DAPI"><EmissionWavelength>460</EmissionWavelength><ExcitationWavelength>405</ExcitationWavelength>
{CONFOCAL.format(1.3)}<Color>#FF0000FF</Color></Channel>
<Channel Name="GFP"><EmissionWavelength>520</EmissionWavelength><ExcitationWavelength>488</ExcitationWavelength>
{CONFOCAL.format(1.15)}<Color>#FF00FF00</Color></Channel></Channels></Dimensions></Image>
<Instrument><Objectives><Objective Id="Objective:1"><LensNA>0.3</LensNA></Objective>
<Objective Id="Objective:2"><LensNA>1.4</LensNA></Objective></Objectives></Instrument></Information>
<Scaling><Items><Distance Id="X"><Value>1e-7</Value></Distance><Distance Id="Y"><Value>2e-7</Value></Distance>
<Distance Id="Z"><Value>5e-7</Value></Distance></Items></Scaling></Metadata></ImageDocument>"""
LIF_SETTINGS = """<Attachment Name="HardwareSetting">
<ATLConfocalSettingDefinition NumericalAperture="1.4" RefractionIndex="1.518" PinholeAiry="1"
EmissionWavelengthForPinholeAiryCalculation="598"><Spectro>
<MultiBand Channel="1" LeftWorld="440" RightWorld="480" DyeName="Leica/DAPI"/>
<MultiBand Channel="2" LeftWorld="485" RightWorld="490"/>
<MultiBand Channel="3" LeftWorld="500" RightWorld="540" DyeName="Leica/GFP"/></Spectro>
<LaserLineSetting LaserLine="405" IntensityDev="2"/><LaserLineSetting LaserLine="488" IntensityDev="5"/>
<LaserLineSetting LaserLine="496" IntensityDev="0"/><DetectorList><Detector Channel="1" IsActive="1"/>
<Detector Channel="2" IsActive="0"/><Detector Channel="3" IsActive="1"/></DetectorList>
</ATLConfocalSettingDefinition></Attachment>"""


def czi_file(path, blocks, compression=0):
    """A block is its pixels, its start on each axis, and by how much it has been shrunk."""

    def segment(name, content):
        return struct.pack("<16sqq", name, len(content), len(content)) + content

    pytest.importorskip("czifile")
    body, directory = b"", b""
    for pixels, starts, shrunk in blocks:
        sizes = {"X": pixels.shape[1], "Y": pixels.shape[0]}
        entry = struct.pack("<2siqiiB5xi", b"DV", 1 if pixels.ndim == 2 else 4, 544 + len(body), 0, compression, 0, 6)
        for code in "XYZCSM":
            size, stored = (sizes[code] * shrunk, sizes[code]) if code in sizes else (1, 1)
            entry += struct.pack("<4siifi", code.encode(), starts.get(code, 0), size, 0, stored)
        content = pixels.tobytes()
        if compression:
            apart = content[::2] + content[1::2]
            content = (
                b"\3\1\1" + imagecodecs.zstd_encode(apart) if compression == 6 else imagecodecs.zstd_encode(content)
            )
        body += segment(
            b"ZISRAWSUBBLOCK", (struct.pack("<iiq", 0, 0, len(content)) + entry).ljust(256, b"\0") + content
        )
        directory += entry
    listing = segment(b"ZISRAWDIRECTORY", struct.pack("<i124x", len(blocks)) + directory)
    header = struct.pack("<4i32xiqqiq", 1, 0, 0, 0, 0, 544 + len(body), 544 + len(body + listing), 0, 0)
    metadata = segment(b"ZISRAWMETADATA", struct.pack("<ii248x", len(CZI_XML), 0) + CZI_XML.encode())
    path.write_bytes(segment(b"ZISRAWFILE", header.ljust(512, b"\0")) + body + listing + metadata)
    return path


def czi(path, compression=0):
    """Each plane is a mosaic of two tiles that overlap, with a coarser level."""
    blocks = []
    for scene, c, z in np.ndindex(SCENES.shape[:3]):
        plane, at = SCENES[scene, c, z], {"S": scene, "C": c, "Z": z, "X": 500 * scene - 7, "Y": 40}
        first = np.hstack([plane[:, :12], np.zeros((20, 4), np.uint16)])
        blocks += [(plane[:, 12:], at | {"M": 1, "X": at["X"] + 12}, 1), (first, at, 1), (plane[::2, ::2], at, 2)]
    return czi_file(path, blocks, compression)


def lif_file(path, images):
    """An image is its name, its pixels with the channels first, and Leica's number and the step for its other axes."""
    pytest.importorskip("liffile")
    elements, blocks = "", b""
    for number, (name, pixels, axes) in enumerate(images):
        channels = "".join(
            f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="12" NameOfMeasuredQuantity="" Min="0" '
            f'Max="4095" Unit="" LUTName="{colour}" IsLUTInverted="0" BytesInc="{c * pixels[0].nbytes}" BitInc="0"/>'
            for c, colour in enumerate(("Blue", "Green")[: len(pixels)])
        )
        dimensions = "".join(
            f'<DimensionDescription DimID="{code}" NumberOfElements="{size}" Origin="0000" '
            f'Length="{step * (size - 1)}" Unit="m" BitInc="0" BytesInc="{stride}"/>'
            for (code, step), size, stride in zip(axes.items(), pixels.shape[1:], pixels.strides[1:], strict=True)
        )
        elements += (
            f'<Element Name="{name}"><Data><Image><ImageDescription><Channels>{channels}</Channels><Dimensions>'
            f"{dimensions}</Dimensions></ImageDescription>{LIF_SETTINGS}</Image></Data>"
            f'<Memory Size="{pixels.nbytes}" MemoryBlockID="M{number}"/></Element>'
        )
        blocks += struct.pack("<IIBQBI", 0x70, 18, 0x2A, pixels.nbytes, 0x2A, 2)
        blocks += f"M{number}".encode("utf-16-le") + pixels.tobytes()
    xml = f'<LMSDataContainerHeader Version="2"><Element Name="project"><Children>{elements}</Children></Element>'
    xml += "</LMSDataContainerHeader>"
    path.write_bytes(struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le") + blocks)
    return path


def lif(path):
    axes = {3: 5e-7, 2: 2e-7, 1: 1e-7}
    return lif_file(path, [(name, scene, axes) for name, scene in zip(("left", "a/b: right"), SCENES, strict=True)])


class ND2File:
    """Its stage visits each position at each depth."""

    bottom_to_top, is_legacy, description = True, False, ""

    def __init__(self, path):
        self.sizes, self.dtype = {"Z": 3, "P": 2, "C": 2, "Y": 20, "X": 28}, SCENES.dtype
        self.attributes = Record(sequenceCount=6)
        points = [Record(name="left"), Record(name="a/b: right")]
        self.experiment = [
            Record(type="ZStackLoop", parameters=Record(bottomToTop=self.bottom_to_top)),
            Record(type="XYPosLoop", parameters=Record(points=points)),
        ]
        volume = Record(axesCalibration=(0.1, 0.2, 0.5), axesCalibrated=(True,) * 3)
        lens = Record(objectiveNumericalAperture=1.4, immersionRefractiveIndex=1.518)
        # 1.3 Airy units of 460 nm, magnified 60 times. The scanner's zoom does not count.
        vars(lens).update(pinholeDiameterUm=31.267, objectiveMagnification=60, zoomMagnification=2.5)
        lens.modalityFlags, self.text_info = ["fluorescence", "laserScanConfocal"], {"description": self.description}
        channels = [
            Record(name="DAPI", emissionLambdaNm=460, excitationLambdaNm=405, color=Record(r=0, g=0, b=255)),
            Record(name="GFP", emissionLambdaNm=520, excitationLambdaNm=488, color=Record(r=0, g=255, b=0)),
        ]
        self.metadata = Record(channels=[Record(channel=each, volume=volume, microscope=lens) for each in channels])

    def read_frame(self, index):
        return SCENES[index % 2, :, index // 2]

    def close(self):
        pass


@pytest.fixture(params=["a.czi", "zstd.czi", "zstd with header.czi", "a.lif", "a.nd2"])
def vendor_file(request, tmp_path, monkeypatch):
    path = tmp_path / request.param
    if path.suffix == ".nd2":
        monkeypatch.setitem(sys.modules, "nd2", Record(ND2File=ND2File))
        path.write_bytes(b"\xda\xce\xbe\x0a")
        return path
    return lif(path) if path.suffix == ".lif" else czi(path, {"a": 0, "zstd": 5}.get(path.stem, 6))


def assert_described(image):
    assert [(image.axis(name).spacing, image.axis(name).unit) for name in "zyx"] == [
        (size, "micrometer") for size in (0.5, 0.2, 0.1)
    ]
    assert (image.channel_names, image.optics) == (("DAPI", "GFP"), OPTICS)
    assert [lut[:, -1].tolist() for lut in image.luts] == [[0, 0, 255], [0, 255, 0]]


def test_scene_by_scene_and_lazily(vendor_file, monkeypatch):
    monkeypatch.setattr(lazy, "LARGEST_LOADED", 1000)
    for series, pixels in zip(read_series(vendor_file), SCENES, strict=True):
        assert_described(image := series.read(0).ending_in("czyx"))
        sent = pickle.dumps(image.data)
        assert len(sent) < pixels.nbytes / 4
        same(pickle.loads(sent)[1:, 1:3, 5:, 9:20], pixels[1:, 1:3, 5:, 9:20])
    with pytest.raises(UnreadableFileError, match="2 images, where one is needed"):
        read_image(vendor_file)


def test_a_batch_writes_ome_tiff(command, vendor_file, quick):
    (recipe := gsr.Recipe("denoise", channel_axis=0, colour="separate", **quick)).save("r.json")
    Path("in.tif").unlink()
    command("run r.json . -o out")
    for name, pixels in zip(("left", "a_b_right"), SCENES, strict=True):
        assert_described(result := read_image(Path(f"out/{vendor_file.stem}_{name}.ome.tif")))
        same(result.ending_in("czyx").data, recipe.run(pixels))


def test_without_the_extra_the_message_names_it(command, vendor_file, monkeypatch):
    for library in ("nd2", "czifile", "liffile"):
        monkeypatch.setitem(sys.modules, library, None)
    assert "napari-gsr[microscopes]" in command(f"denoise '{vendor_file}' -o a.tif", 1)[0]


@pytest.mark.parametrize("build", [czi, lif])
def test_a_truncated_file_never_gives_other_pixels(tmp_path, build):
    content = (path := build(tmp_path / "whole")).read_bytes()
    for length in range(20, len(content) - 10, len(content) // 15):
        (path := tmp_path / f"cut {length}").write_bytes(content[:length])
        try:
            same([series.read(0).data for series in read_series(path)], SCENES)
        except UnreadableFileError as error:
            assert path.name in str(error)


@pytest.mark.parametrize("compression", [0, 5])
def test_czi_stores_blue_first(tmp_path, compression):
    photo = np.moveaxis(SCENES[0, 0], 0, -1)
    image = read_image(czi_file(tmp_path / "a.czi", [(photo[..., ::-1], {}, 1)], compression))
    assert image.names == tuple("yxs")
    same(image.data, photo)


def nd2_image(tmp_path, monkeypatch, library_class):
    monkeypatch.setitem(sys.modules, "nd2", Record(ND2File=library_class))
    (path := tmp_path / "a.nd2").write_bytes(b"\xda\xce\xbe\x0a")
    return read_series(path)[0].read(0)


def test_nd2_stores_blue_first(tmp_path, monkeypatch):
    red, green, blue = SCENES[0, 0]

    class ColourCamera(ND2File):
        def __init__(self, path):
            super().__init__(path)
            self.sizes, self.experiment = {"Y": 20, "X": 28, "S": 3}, []

        def read_frame(self, index):
            return np.dstack([blue, green, red])

    image = nd2_image(tmp_path, monkeypatch, ColourCamera)
    assert image.names == tuple("yxs") and image.optics.z_direction is None
    same(image.data, np.dstack([red, green, blue]))


def test_nd2_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.setattr(ND2File, "bottom_to_top", False)
    assert nd2_image(tmp_path, monkeypatch, ND2File).optics.z_direction == "towards"


def test_lif_with_a_falling_focus(tmp_path):
    image = read_image(lif_file(tmp_path / "a.lif", [("a", SCENES[0], {3: -5e-7, 2: 2e-7, 1: 1e-7})]))
    assert (image.optics.z_direction, image.axis("z").spacing) == ("towards", 0.5)
    same(image.data, SCENES[0])


INTERVAL = "<Interval><Start>0</Start><Increment>0.5</Increment></Interval>"


@pytest.mark.parametrize(
    ("axis", "positions", "expected"),
    [
        ("FromSpecimenToObjective", INTERVAL, "towards"),
        ("FromObjectiveToSpecimen", INTERVAL.replace("0.5", "-0.5"), "towards"),
        ("FromSpecimenToObjective", "<List><Offsets>3 2.5 2</Offsets></List>", "away"),
        ("FromSpecimenToObjective", "<List><Offsets>3 2.5 4</Offsets></List>", None),
        ("FromSpecimenToObjective", "", None),
        ("undefined", INTERVAL, None),
    ],
)
def test_czi_direction(tmp_path, monkeypatch, axis, positions, expected):
    monkeypatch.setitem(
        globals(), "CZI_XML", CZI_XML.replace("FromObjectiveToSpecimen", axis).replace(INTERVAL, positions)
    )
    assert read_series(czi(tmp_path / "a.czi"))[0].read(0).optics.z_direction == expected


@pytest.mark.parametrize("mode", ["None", "Palette"])
def test_a_czi_channel_that_is_shown_grey_ignores_its_colour(tmp_path, monkeypatch, mode):
    shown = f"<Channel><Color>#FFFF0000</Color><ColorMode>{mode}</ColorMode></Channel>"
    shown = f"<DisplaySetting><Channels>{shown}<Channel><Color>#FF00FFFF</Color></Channel></Channels></DisplaySetting>"
    monkeypatch.setitem(globals(), "CZI_XML", CZI_XML.replace("<Scaling>", f"{shown}<Scaling>"))
    luts = read_series(czi(tmp_path / "a.czi"))[0].read(0).luts
    assert [lut[:, -1].tolist() for lut in luts] == [[255, 255, 255], [0, 255, 255]]


def test_leicas_sections_and_tile_scans(command, tmp_path):
    sections, tiles = ("xz", SCENES[0, :, 0].copy(), {3: 5e-7, 1: 1e-7}), ("scan", SCENES[1], {10: 1, 2: 1e-7, 1: 1e-7})
    section, *series = read_series(path := lif_file(tmp_path / "a.lif", [sections, tiles]))
    with pytest.warns(UserWarning, match="x–z scan"):
        assert section.read(0).axis("y").spacing == 0.5
    same([each.read(0).data for each in series], SCENES[1].swapaxes(0, 1))
    command(f"denoise '{path}' -o a.ome.tif QUICK")
    with tifffile.TiffFile("a.ome.tif") as tiff:
        assert [each.name for each in tiff.series] == ["xz", "scan tile 1", "scan tile 2", "scan tile 3"]


def nd2_optics(tmp_path, monkeypatch, first, second):
    """Of a camera whose fields claim 405 nm and plain fluorescence for both channels, and which reports these texts."""

    class Camera(ND2File):
        description = f"Camera Name: Fusion\r\nPlane #1:\r\n{first}\r\nPlane #2:\r\n{second}"

        def __init__(self, path):
            super().__init__(path)
            mono, gfp = self.metadata.channels
            vars(gfp.microscope).update(modalityFlags=["fluorescence"], pinholeDiameterUm=None, zoomMagnification=1.5)
            mono.channel.name, mono.channel.emissionLambdaNm, gfp.channel.excitationLambdaNm = "Mono", None, 405

    return nd2_image(tmp_path, monkeypatch, Camera).optics


def test_nd2_goes_by_what_the_hardware_reported(tmp_path, monkeypatch):
    disk = "CSU-W1, Shutter(CSU): Open\n CSU-W1, Observation Mode: Confocal\n CSU-W1, Disk Position: 50 µm\n"
    lasers = "Line:1; ExW:405; Power: 20.0; Off\n Line:2; ExW:488; Power: 95.7; On\n Line:3; ExW:514; Power: 0.0; On"
    optics = nd2_optics(tmp_path, monkeypatch, f"{disk}Lida, Shutter(Lida): Active", disk + lasers)
    assert (optics.modality, optics.excitation[1]) == (("transmitted", "spinning_disk"), 488)
    # An Airy unit is 1.22 × 0.52 µm / 1.4 × 60 × 1.5 = 40.8 µm at the disk.
    assert (optics.pinhole[1], optics.pinhole_spacing[1]) == pytest.approx((50 / 40.8, 500 / 40.8), rel=1e-3)
    optics = nd2_optics(tmp_path, monkeypatch, "", disk.replace("Confocal", "Widefield"))
    assert (optics.modality, optics.pinhole) == (("widefield", "widefield"), ())


def test_czi_goes_by_the_laser_and_the_detectors_band(tmp_path, monkeypatch):
    lasers = "".join(f"<LightSourceSettings><Wavelength>{nm}</Wavelength></LightSourceSettings>" for nm in (514, 633))
    more = f"<LightSourcesSettings>{lasers}</LightSourcesSettings>"
    more += "<DetectionWavelength><Ranges>540-580</Ranges></DetectionWavelength>"
    xml = CZI_XML.replace('"GFP">', f'"GFP">{more}').replace('"DAPI">', '"DAPI"><ContrastMethod>DIC</ContrastMethod>')
    xml = xml.replace("1.518", "1.38").replace("1.4</LensNA>", "1.4</LensNA><Immersion>Oil</Immersion>")
    monkeypatch.setitem(globals(), "CZI_XML", xml)
    optics = read_series(czi(tmp_path / "a.czi"))[0].read(0).optics
    assert (optics.emission[1], optics.excitation[1], optics.modality) == (560, 514, ("transmitted", "confocal"))
    assert (optics.immersion_index, optics.sample_index) == (1.515, 1.38)


def test_lif_states_its_transmitted_light_and_mounting_medium(tmp_path, monkeypatch):
    settings = LIF_SETTINGS.replace('"3" IsActive', '"100" ScanType="TLD" IsActive')
    settings = settings.replace("PinholeAiry=", 'MountingMediumRefractiveIndex="1.47" PinholeAiry=')
    monkeypatch.setitem(globals(), "LIF_SETTINGS", settings)
    optics = read_series(lif(tmp_path / "a.lif"))[0].read(0).optics
    assert (optics.modality, optics.emission, optics.sample_index) == (("confocal", "transmitted"), (460, None), 1.47)


def test_each_step_of_a_lifs_sweep_has_its_own_wavelength(command, tmp_path):
    path = lif_file(tmp_path / "a.lif", [("a", SCENES[0, :1], {5: 4e-8, 2: 1e-7, 1: 1e-7})])
    path.write_bytes(path.read_bytes().replace(*(f'"3" Origin="{nm}"'.encode("utf-16-le") for nm in ("0000", "5e-7"))))
    assert read_image(path).optics.emission == ()
    command("deblur a.lif --psf airy:na=1.4 -o a.ome.tif QUICK")
    result = read_image(Path("a.ome.tif"))
    assert [each["psf_description"]["wavelength"] for each in result.record["recipe"]["channel_psfs"]] == [
        500,
        540,
        580,
    ]
    assert (result.axis("lambda").origin, result.axis("lambda").spacing) == (500, 40)
