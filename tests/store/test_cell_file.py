import pytest

from twin.deploy.admission import check_stated
from twin.errors import InputError
from twin.hardware.connect import open_laser
from twin.store.inputs.cell_file import read_cell, write_cell

LEAST = '[robot]\nhost = "127.0.0.9"\n[relay]\nboard = "deadman"\nport = "no-such-port"\n'


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "cell.toml").write_text(text)
        return read_cell(tmp_path / "cell.toml")

    return from_text


def test_a_cell_comes_back_as_it_was_written(read, tmp_path):
    cell = read(LEAST + '[depth]\nserial = "123"\n[laser]\ndelay = 0.02\n')
    write_cell(cell, tmp_path / "new/copy.toml")
    assert read_cell(tmp_path / "new/copy.toml") == cell
    assert (cell.depth.serial, cell.laser.delay) == ("123", 0.02)


def test_a_recording_is_found_beside_the_file(read, tmp_path):
    assert read(LEAST + '[depth]\nrecording = "a.db3"').depth.recording == str(tmp_path.resolve() / "a.db3")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("format = 1", "robot.host is missing"),
        ("format = 2\n" + LEAST, "Upgrade twin"),
        (LEAST + "single_shot = 1", "unknown key relay.single_shot"),
        (LEAST + '[laser]\nmode = "train"', "Set laser.sensor"),
        (LEAST.replace("deadman", "lcus") + '[laser]\nsensor = "sync"', "needs the dead-man board"),
        (LEAST + "allow_latchng = true", "Did you mean allow_latching"),
        (LEAST.replace("deadman", "other"), "relay.board is 'other'"),
        (LEAST.replace("127.0.0.9", "two words"), "robot.host is 'two words'"),
        (LEAST + '[depth]\nstream = "camera.invalid:80"', "depth.stream must be a loopback"),
        (LEAST + '[depth]\nserial = "1"\nrecording = "a.bag"', "depth takes only one"),
        (LEAST + "[arm]\nmax_age = 1.0", "arm.max_age is 1.0"),
        (LEAST + "[laser]\ndelay = 0.001\ndelay_jitter = 0.002", "laser.delay_jitter"),
        ("[robot", "cannot be read as TOML"),
    ],
)
def test_a_mistake_is_told_by_its_key(read, text, told):
    with pytest.raises(InputError, match=told):
        read(text)


def test_a_latching_boards_port_is_not_opened_without_the_users_word(read):
    with pytest.raises(InputError, match=r"relay\.allow_latching"), open_laser(read(LEAST.replace("deadman", "lcus"))):
        pass


def test_a_file_of_the_first_release_has_single_shots_and_no_sensor(read, tmp_path):
    cell = read(LEAST + "single_shot = true")
    assert (cell.laser.mode, cell.laser.sensor) == ("single_shot", "none")
    check_stated(cell, tmp_path)


@pytest.mark.parametrize(
    ("more", "key"),
    [
        ("", "laser.mode"),
        ("single_shot = false", "laser.mode"),
        ('[laser]\nmode = "train"\nsensor = "photodiode"', "sensor_range"),
        ('[laser]\nmode = "train"\nsensor = "photodiode"\nsensor_range = 0.11', "sensor_range"),
    ],
)
def test_a_laser_that_is_not_known_may_be_connected_but_not_fired(read, tmp_path, more, key):
    cell = read(LEAST + more)
    with pytest.raises(InputError, match=key):
        check_stated(cell, tmp_path)
    with pytest.raises(InputError, match=r"no-such-port|pyserial"), open_laser(cell):
        pass
