import numpy as np
import pytest

from twin.errors import InputError
from twin.planning.given.timed_path import TimedPath, pulse_times
from twin.store.path_file import read_path, write_path

SPOTS = [[0.01, 0.02, 0.03], [0.015, 0.02, 0.03]]


def read(folder, text, encoding="utf-8"):
    (folder / "path.csv").write_text(text, encoding=encoding)
    return read_path(folder / "path.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("t,x,y,z\n0,0.01,0.02,0.03\n0.5,0.015,0.02,0.03\n", "utf-8-sig"),
        ("# t,x,y,z\n0,0.01,0.02,0.03\n0.5,0.015,0.02,0.03\n", "utf-8"),
        ("Z;Y;X;Time;note\r\n0,03;0,02;0,01;0;a\r\n0,03;0,02;0,015;0,5;b\r\n", "utf-16"),
        ("t (ms),x (mm),y (mm),z (mm)\n0,10,20,30\n500,15,20,30\n", "utf-8"),
    ],
)
def test_a_path_is_read_as_people_save_it(tmp_path, text, encoding):
    path = read(tmp_path, text, encoding)
    assert path.times == pytest.approx([0, 0.5]) and path.spots == pytest.approx(np.array(SPOTS))
    assert path.beams is path.fire is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "path.csv"),
        ("t,x,y\n0,0,0\n1,0,0\n", "no column z"),
        ("t,x,y,z,dx\n0,0,0,0,1\n1,0,0,0,1\n", "no column dy, dz"),
        ("t,x,y,z,laser_on\n0,0,0,0,0\n1,0,0,0,0\n", "would be ignored"),
        ("t,x,y,z\n0,0,0,0\n1,0,,0\n", "line 3 has no y"),
        ("t,x,y,z\n1,0,0,0\n1,0,0,0\n", "must rise"),
        ("t,x,y,z\n0,0,0,0\n", "at least 2 rows"),
        ("t,x,y,z\n0,0,0,0\n5000,0,0,0\n", "Give its times in seconds"),
        ("t,x,y,z,fire\n0,0,0,0,0.5\n1,0,0,0,1\n", "whole number from 0 to 1"),
        ("t,x,y,z,dx,dy,dz\n0,0,0,0,0,0,0\n1,0,0,0,0,0,1\n", "0, 0, 0"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_written_path_is_read_back(tmp_path):
    path = TimedPath([0, 0.5], SPOTS, [[0, 0, -2], [0, 1, 0]], [1, 0], [1, 2], np.ones((2, 6)))
    write_path(path, tmp_path / "path.csv")
    assert read_path(tmp_path / "path.csv") == path


def test_the_laser_is_asked_at_its_rate_while_a_path_fires_and_never_sooner():
    path = TimedPath([0, 0.25, 0.27, 0.28, 1, 1.01], np.zeros((6, 3)), fire=[1, 0, 1, 0, 1, 0])
    times, too_soon = pulse_times(path, 0.1)
    assert times == pytest.approx([0, 0.1, 0.2, 1]) and too_soon == 1
