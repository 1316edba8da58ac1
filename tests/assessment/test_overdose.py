from dataclasses import replace

import pytest

from twin.assessment.overdose import heat_notes
from twin.assessment.run import Run
from twin.store.run.dose_summary import dose_summary


def as_if(run, energy, **changes):
    """The same pulses, judged as those of a stronger laser."""
    laser = {"pulse_energy": energy} | changes.pop("laser", {})
    job = replace(run.job, scenario=run.job.scenario.changed(laser=laser, **changes))
    log = replace(run.log, energies=run.log.energies * energy / run.job.scenario.laser.pulse_energy)
    return Run.judged("rehearsal", job, run.base_from_scan, run.plan, log)


def notes_of(run):
    return " ".join(heat_notes(run.findings.regions, run.job.scenario))


def test_the_default_laser_needs_no_note_and_reports_its_optics(run):
    report = dose_summary(run)
    assert notes_of(run) == ""
    assert 34 < report["peak_temperature"] < report["flash_temperature"] < 36
    assert report["optics"]["epidermal_gain"] == pytest.approx(3.1, rel=0.15)
    assert report["largest_dose"]["fluence"] > run.job.scenario.laser.fluence


def test_a_harmless_flash_over_the_limit_passes_with_a_note(run):
    warm = as_if(run, 1.3)
    assert warm.passed and dose_summary(warm)["flash_temperature"] > 44
    assert "judged by the damage integral" in notes_of(warm)


@pytest.mark.parametrize(("energy", "told"), [(5.5, "would burn skin that is a little darker"), (6.6, "is a burn")])
def test_a_flash_that_burns_fails_though_the_skin_stays_cool(run, energy, told):
    chilled = as_if(run, energy, treatment={"skin_temperature": 10.0}, laser={"wavelength": 1060e-9})
    (reason,) = chilled.reasons
    assert told in reason
