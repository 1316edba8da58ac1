import pytest

from twin.errors import InputError
from twin.settings.cell_file import is_loopback
from twin.sim.emulators.cell import Fault, check_faults
from twin.sim.emulators.ports import ListeningPort


def test_only_a_loopback_address_in_numbers_counts_as_loopback():
    hosts = ["127.0.0.1", "127.9.8.7", "0.0.0.0", "192.0.2.1", "localhost", "", "127.0.0.1.invalid"]
    assert [host for host in hosts if is_loopback(host)] == hosts[:2]


def test_the_command_refuses_any_other_host_before_it_reads_or_writes(twin, tmp_path):
    done = twin("emulate", "no-run", "--host", "robot.invalid", "--cell", "cell.toml", "--out", "truth", cwd=tmp_path)
    assert done.returncode == 2
    assert "loopback only" in done.stderr
    assert not any(tmp_path.iterdir())


def test_a_real_cells_file_is_never_written_over(twin, tmp_path, host):
    (tmp_path / "cell.toml").write_text(text := f'[robot]\nhost = "{host}"\n[relay]\nboard = "lcus"\nport = "p"\n')
    done = twin("emulate", "no-run", "--host", host, "--cell", "cell.toml", "--out", "truth", cwd=tmp_path)
    assert done.returncode == 2
    assert "not an emulator's cell file" in done.stderr
    assert (tmp_path / "cell.toml").read_text() == text


def test_a_port_that_is_taken_names_the_remedy(host):
    first = ListeningPort(host, 30004)
    with pytest.raises(InputError, match="Choose another --host"):
        ListeningPort(host, 30004)
    first.close()


@pytest.mark.parametrize("fault", [Fault("gremlin", 1.0), Fault("occlusion", -1.0), Fault("occlusion", float("nan"))])
def test_an_impossible_fault_is_refused(fault):
    with pytest.raises(InputError, match=f"--fault {fault.name}"):
        check_faults([fault])
