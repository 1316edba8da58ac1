"""Each parser of ours, beside the library's wrong answer. When a library is mended and its test fails, use it."""

import io

import c3d
import numpy as np
import pypcd4
import pytest
import trimesh

from tests.formats import samples
from tests.formats.samples import CORNERS, TRIANGLES
from tests.formats.test_lab_recordings import long_c3d
from tests.formats.test_textures import SQUARE
from twin.errors import InputError
from twin.formats.recordings import read_recording
from twin.formats.scans import read_scan


@pytest.fixture
def written(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def triangles(mesh):
    return mesh.vertices[mesh.faces].tolist()


def test_trimesh_counts_an_objs_negative_indices_from_the_end_of_the_file(written):
    first, second = TRIANGLES[[0, 2]].tolist()
    path = written(
        "a.obj", "".join(samples.lines(["v", *at] for at in each) + "f -3 -2 -1\n" for each in (first, second))
    )
    assert triangles(trimesh.load_mesh(path, process=False)) == [second, second]
    assert triangles(read_scan(path)) == [first, second]


def test_trimesh_parts_an_obj_at_its_textures_seams(written):
    path = written("a.obj", f"{SQUARE}f 1/1 2/2 3/3\nf 1/2 3/4 4/1\n")
    assert len(trimesh.load_mesh(path, process=False).vertices) == 6
    assert len(read_scan(path).vertices) == 4


def test_trimesh_refuses_a_binary_ply_of_triangles_and_quads(written):
    path = written("a.ply", samples.binary_ply("<"))
    with pytest.raises(ValueError, match="unexpected length"):
        trimesh.load_mesh(path)
    assert triangles(read_scan(path)) == TRIANGLES.tolist()


def test_trimesh_takes_a_text_ply_that_is_cut_short(written):
    path = written("a.ply", samples.text_ply().removesuffix("3 1 4 2 0\n"))
    assert len(trimesh.load_mesh(path).faces) == 2
    with pytest.raises(InputError, match="cut short"):
        read_scan(path)


def test_trimesh_drops_a_plys_strips(shared):
    path = shared / "data/awkward/tristrips.ply"
    assert (len(trimesh.load_mesh(path).faces), len(read_scan(path).faces)) == (0, 8)


def test_trimesh_writes_a_ply_in_single_precision():
    raw = trimesh.Trimesh(CORNERS / 7 + 1e5, [[0, 1, 2]], process=False).export(file_type="ply")
    assert np.abs(trimesh.load_mesh(io.BytesIO(raw), "ply", process=False).vertices - (CORNERS / 7 + 1e5)).max() > 1e-3


def test_trimesh_leaves_a_gltfs_quantised_positions_unscaled(shared):
    path = shared / "data/awkward/quantised.glb"
    assert trimesh.load_mesh(path).extents.max() > 1000
    assert np.ptp(read_scan(path).vertices, axis=0).max() == pytest.approx(0.27, abs=1e-3)


def test_pypcd4_refuses_a_text_pcd_with_two_spaces(written):
    path = written("a.pcd", samples.pcd("ascii").replace(b"1.5 ", b"1.5  "))
    with pytest.raises(ValueError, match="columns"):
        pypcd4.PointCloud.from_path(path)
    assert read_scan(path).vertices.tolist() == CORNERS.tolist()


@pytest.mark.filterwarnings("ignore")
def test_c3d_stops_where_the_headers_count_wraps_round(written):
    class Unchecked(c3d.Reader):
        def _check_metadata(self):
            """The sample has a header and no parameters."""

    raw = long_c3d(66_000, 66_000 - 65_536)
    assert len(list(Unchecked(io.BytesIO(raw)).read_frames())) == 464
    assert len(read_recording(written("a.c3d", raw), "mm").times) == 66_000
