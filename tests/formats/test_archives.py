"""A scan in a ZIP file, with its materials and textures."""

import contextlib
import io
import struct
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats import samples
from tests.formats.test_textures import BLUE, GREEN, OBJ, PICTURE, RED, WHITE
from twin.errors import InputError
from twin.formats.scans import read_scan


def zipped(members):
    with zipfile.ZipFile(raw := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return raw.getvalue()


def export(image="Skin.PNG", stored_as="scan/skin.png"):
    PICTURE.save(picture := io.BytesIO(), "png")
    clutter = {"__MACOSX/scan/._face.obj": "junk", "licence.txt": "1 2 3"}
    materials = {"scan/my face.mtl": f"newmtl skin\nmap_Kd {image}\n", stored_as: picture.getvalue()}
    return zipped({"scan/face.obj": OBJ} | materials | clutter)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "export.zip"

    def written_and_read(raw):
        path.write_bytes(raw)
        return read_scan(path)

    return written_and_read


@pytest.mark.parametrize(
    ("image", "stored_as"),
    [("Skin.PNG", "scan/skin.png"), ("../maps/skin.png", "maps/skin.png"), (r"C:\export\skin.png", "maps/skin.png")],
)
def test_a_zipped_obj_has_its_texture(read, image, stored_as):
    assert read(export(image, stored_as)).colours.tolist() == [RED, GREEN, BLUE, WHITE]


def claiming_too_much():
    raw = zipped({"a.obj": OBJ})
    size_at = raw.index(b"PK\1\2") + 24
    return raw[:size_at] + struct.pack("<I", 2 * 10**9) + raw[size_at + 4 :]


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (zipped({"a.obj": OBJ, "b.obj": OBJ}), "2 scans: 'a.obj', 'b.obj'"),
        (zipped({"a.fbx": "x"}), "no scan, only 'a.fbx'"),
        (zipped({"a.obj": "v 1 2"}), "'a.obj': has a vertex"),
        (export()[:-30], "cannot be unpacked"),
        (claiming_too_much(), "2,000 MB, and the limit"),
    ],
    ids=range(5),
)
def test_an_archive_that_is_not_one_sound_scan_is_refused(read, raw, cause):
    with pytest.raises(InputError, match=f"export.zip: .*{cause}"):
        read(raw)


@settings(max_examples=40)
@given(st.data())
def test_a_damaged_archive_is_refused_or_still_sound(read, data):
    with contextlib.suppress(InputError):
        assert len(read(data.draw(samples.damaged(export()))).faces) == 2
