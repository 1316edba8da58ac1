import pytest

from twin.errors import InputError
from twin.store.inputs.scenario_file import read_scenario, shipped_scenarios, write_scenario


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_survives_being_written_out(name, tmp_path):
    write_scenario(read_scenario(name), tmp_path / "again.toml")
    assert read_scenario(tmp_path / "again.toml") == read_scenario(name)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[laser]\nspot_diamter = 0.01", r"unknown key laser\.spot_diamter\. Did you mean spot_diameter\?"),
        ("[lazer]", "Did you mean laser"),
        ("[laser]\nspot_diameter = 10", r"laser\.spot_diameter is 10, but should be less than or equal to 0\.02"),
        ("[laser]\npulse_energy = nan", r"laser\.pulse_energy"),
        ('[laser]\npulse_energy = "0.1"', r"laser\.pulse_energy.*no quotes"),
        ("[treatment]\npasses = true", r"treatment\.passes"),
        ('[treatment]\nregions = ["ear"]', r"treatment\.regions: there is no region 'ear'.*forehead"),
        ("[treatment]\nregions = []", r"treatment\.regions"),
        ("[tool]\nmax_speed = 0.5", r"tool\.max_speed"),
        ("[[keep_out]]\npoint = [0, 0, 0]", r"keep_out\[1\] needs either"),
        ("[region.chin]\nweights = [1, 2]", r"region\.chin\.weights has 2 entries, and needs 6"),
        ("[region.chin]\nwieghts = [1, 2]", "Did you mean weights"),
        ('[[fault]]\nname = "fire"\nat = 1', r"fault\[1\]\.name.*camera_dropout"),
        ('[face]\nscan = "a.obj"', "face needs both"),
        ("format = 2\nnew = 1", "format 2.*Upgrade"),
        ("[laser", "TOML"),
        ("", "is empty"),
        ("[robot]\n[relay]", "is a cell file"),
        ("[laser]\npulse_energy = 0,1\n", "line 2.*pulse_energy = 0,1.*with a point"),
        ("[laser]\nspot_diameter = 8 mm\n", "number alone"),
        ("[laser]\nspot_diameter = .008", "digit before"),
        ("[laser]\nprofile = “gaussian”\n", "straight quotes"),
        ("[laser]\nprofile = gaussian\n", "in quotes"),
        ("seed =\xa03\n", "special space"),
        ('[face]\nscan = "C:\\scans\\a.obj"\n', "single quotes"),
        ("```toml\nseed = 3\n```\n", "fence"),
    ],
)
def test_a_mistake_is_refused_with_the_file_and_the_key(text, words, tmp_path):
    (path := tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"mine\.toml.*{words}"):
        read_scenario(path)


def test_paths_are_taken_from_the_scenarios_own_folder(tmp_path):
    (path := tmp_path / "mine.toml").write_text(
        '[face]\nscan = "a.obj"\nlandmarks = "a.json"\n[motion]\ndemo = "take.csv"'
    )
    scenario = read_scenario(path)
    assert (scenario.face.scan, scenario.motion.demo) == (str(tmp_path / "a.obj"), str(tmp_path / "take.csv"))
