"""A small file that would unpack to too much is refused before the work, in a process with little memory."""

import io
import json
import subprocess
import sys
import zipfile

import pytest
from PIL import Image

from tests.formats.test_archives import zipped
from tests.formats.test_textures import SQUARE
from twin.formats.scans import read_scan

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")

# Past its imports, it may take 300 MB and 10 s of the processor.
CAPPED = """
import resource, sys, time
from pathlib import Path
from twin.errors import InputError
from twin.formats.scans import read_scan
taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (taken + 300 * 10**6,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 10,) * 2)
for name in sys.argv[1:]:
    try:
        read_scan(Path(name))
    except InputError as error:
        print(error)
"""


def refusals(*paths):
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) == len(paths)
    return done.stdout.splitlines()


def blank(side):
    Image.new("1", (side, side)).save(picture := io.BytesIO(), "png")
    return picture.getvalue()


def obj_with(images):
    faces = "".join(f"usemtl m{at}\nf 1/1 2/2 3/3\n" for at in range(len(images)))
    materials = "".join(f"newmtl m{at}\nmap_Kd {name}\n" for at, name in enumerate(images))
    return {"a.obj": f"mtllib a.mtl\n{SQUARE}{faces}", "a.mtl": materials}


def test_textures_are_limited_together_in_every_format(tmp_path):
    names = [f"{at}.png" for at in range(30)]
    ply = "ply\nformat ascii 1.0\n" + "".join(f"comment TextureFile {name}\n" for name in names)
    ply += "element vertex 3\nproperty float x\nproperty float y\nproperty float z\nelement face 30\n"
    ply += "property list uchar int vertex_indices\nproperty list uchar float texcoord\nproperty int texnumber\n"
    ply += "end_header\n0 0 0\n1 0 0\n0 1 0\n" + "".join(f"3 0 1 2 6 0 0 1 0 0 1 {at}\n" for at in range(30))
    gltf = {
        "asset": {"version": "2.0"},
        "materials": [{"emissiveTexture": {"index": at}} for at in range(30)],
        "textures": [{"source": at} for at in range(30)],
        "images": [{"uri": name} for name in names],
    }
    images = dict.fromkeys(names, blank(11_000))
    for at, scan in enumerate([obj_with(names), {"a.ply": ply}, {"a.gltf": json.dumps(gltf)}]):
        (tmp_path / f"{at}.zip").write_bytes(zipped(scan | images))
    for refusal in refusals(*tmp_path.iterdir()):
        assert "30 textures of 3,630 megapixels in all, and the limit" in refusal


def test_the_reported_archive_of_textures_is_refused(shared):
    assert "megapixels in all" in refusals(shared / "data/awkward/thirty_huge_textures.zip")[0]


def test_an_image_that_many_materials_share_is_held_once(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped(obj_with(["a.png"] * 30) | {"a.png": blank(8)}))
    assert len(set(map(id, read_scan(tmp_path / "a.zip").texture.images))) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "line", "what"), [("a.obj", b"f 1 2 3\n", "faces"), ("a.xyz", b"1 2 3\n", "rows")])
def test_120_million_lines_are_refused_before_they_are_unpacked(tmp_path, name, line, what):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open(name, "w") as file:
        for _ in range(120):
            file.write(line * 10**6)
    assert f"more than 20,000,000 {what}, which is the limit" in refusals(path)[0]
