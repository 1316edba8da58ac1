from dataclasses import replace

from twin.deploy.checklist import checklist
from twin.settings.cell_file import CellFile

CELL = CellFile(
    robot={"host": "127.0.0.9"},
    relay={"board": "deadman", "port": "none"},
    laser={"sensor": "sync", "wavelength": 532e-9},
)


def test_the_operator_is_asked_what_no_device_can_tell(job):
    usual = set(checklist(job, CELL, None, resumes=False))
    heating = replace(job, scenario=job.scenario.changed(treatment={"target_temperature": 39}))
    (on_resuming,) = set(checklist(job, CELL, None, resumes=True)) - usual
    (on_heating,) = set(checklist(heating, CELL, None, resumes=False)) - usual
    assert any("532 nm" in question for question in usual)
    assert "failed sensor" in on_resuming and "measured at 34 °C" in on_heating
