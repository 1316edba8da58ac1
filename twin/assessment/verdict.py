"""Pass or fail, and for each reason to fail, what to change."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from twin.assessment.findings import Findings
from twin.assessment.job import Job
from twin.assessment.overdose import overdoses, unheld
from twin.assessment.totals import Total
from twin.assessment.trespasses import FINGER
from twin.face.face import Face
from twin.face.regions.left_out import in_words, title_of
from twin.log import WITHHELD, Log
from twin.settings.regions import PART_ALLOWANCE, WHOLE_FACE, area_of, is_lesion_name
from twin.settings.scenario import Scenario

_ASTRAY = 0.2  # of a spot's radius: an error of aim that opens gaps between neighbours


def reasons_to_fail(findings: Findings, log: Log, job: Job) -> list[str]:
    """The gravest first. None means pass."""
    scenario = job.scenario
    reasons = [*harms(findings, scenario), *_misaimed(findings, scenario)]
    if log.stopped:
        injected = sorted({event.kind for event in log.events if event.detail == "injected"})
        reasons.append(f"The run was stopped: {log.stopped}." + (f" Injected: {', '.join(injected)}." * bool(injected)))
    reasons += _untreated(findings, scenario) if job.path is None else _unmeasured(findings, job)
    refusals = Counter(event.detail for event in log.events if event.kind == "refused")
    if job.path is not None and refusals and not len(findings.pulses):
        reasons.append(f"Every pulse was withheld, most of them as {refusals.most_common(1)[0][0]}. Change the path.")
    return [*reasons, *_unevenness(findings, job, log), *unheld(findings.totals, scenario, log)]


def skipped_lesions(face: Face) -> Iterator[str]:
    """A region is treated wherever a spot fits, but a lesion that was marked and gets no pulse is a failure."""
    for name, causes in face.left_out.items():
        if is_lesion_name(name) and name not in face.regions:
            yield (
                f"No pulse on {title_of(name)} keeps its margins: {in_words(causes)}. Use a smaller spot, or remove "
                "that lesion and treat it by hand."
            )


def harms(findings: Findings, scenario: Scenario) -> Iterator[str]:
    """The reasons to fail that would have hurt a person, or put one at risk."""
    if findings.unprotected:
        yield (
            f"{findings.unprotected} of the pulses left while the eyewear was missing or out of place. "
            "Use the depth tracker, which checks it."
        )
    for zone in dict.fromkeys(trespass.zone for trespass in sorted(findings.trespasses, key=lambda one: not one.eye)):
        there = [trespass for trespass in findings.trespasses if trespass.zone == zone]
        remedy = "Check the tracking, the calibration and the relays."
        if all(trespass.unmapped for trespass in there):
            remedy = "The skin map took it for skin. Paint it out with `twin landmarks`, or add a keep-out."
        elif zone == FINGER:
            remedy = "Keep hands away from the face."
        elif all(trespass.unforeseeable for trespass in there):
            key = "safety.head_speed" if there[0].eye else "safety.margin"
            remedy = f"The face moved before any frame could show it. Steady it, or raise {key}."
        what = "a finger" if zone == FINGER else f"the keep-out {zone}"
        yield f"{len(there)} of the pulses reached {what}, the first at {there[0].time:.2f} s. {remedy}"
    for obstacle in dict.fromkeys(contact.detail for contact in findings.contacts):
        first = next(contact.t for contact in findings.contacts if contact.detail == obstacle)
        touched = "itself" if obstacle == "self" else f"the {obstacle}"
        remedy = "Raise tool.standoff, or steady the head" if obstacle == "head" else "Change couch.position"
        yield f"Collision: the robot touched {touched} at {first:.2f} s. {remedy}."
    if findings.unasked:
        yield f"{findings.unasked} of the pulses left without a trigger. Switch the laser off and replace the relays."
    if missed := findings.off_the_face:
        yield f"{missed} of the pulses missed the face. Check the tracking, the calibration and the scan."
    if findings.tool_speed > scenario.tool.max_speed:
        yield f"The tool reached {findings.tool_speed * 1e3:.0f} mm/s, above tool.max_speed. Check the servo."
    yield from overdoses(findings.regions, scenario)


def _misaimed(findings: Findings, scenario: Scenario) -> Iterator[str]:
    tool = scenario.tool
    blamed = [misaim for misaim in findings.misaims if not misaim.unforeseeable]
    faults = {
        "standoff": (
            f"left up to {findings.standoff_error * 1e3:.1f} mm off the standoff, and "
            f"{tool.standoff_tolerance * 1e3:.1f} mm is allowed.",
            "Calibrate the camera's mount and the depth's scale.",
        ),
        "incidence": (
            f"met the skin at up to {np.degrees(findings.incidence):.1f}°, and "
            f"{np.degrees(tool.max_incidence):.0f}° is allowed.",
            "Calibrate the camera's mount and the beam's line.",
        ),
    }
    unfollowed = "Turn head.tracker on." if scenario.head.tracker == "off" else "Steady it."
    for limit, (fault, calibrate) in faults.items():
        for head_moved in (True, False):
            if count := sum(misaim.limit == limit and misaim.head_moved == head_moved for misaim in blamed):
                cause = f"The head moved, and the tool had not followed it. {unfollowed}" if head_moved else calibrate
                yield f"{count} of the pulses {fault} {cause}"


def _unmeasured(findings: Findings, job: Job) -> Iterator[str]:
    """Dose and heat are measured on regions, and a given path may go where there is none."""
    radius = job.scenario.laser.radius
    landed = np.isfinite(findings.pulses.spots[:, 0])
    spots = findings.pulses.spots[landed]
    astray = np.all([region.beyond_edge(spots, 2 * radius) > radius for region in job.face.regions.values()], axis=0)
    if astray.any():
        yield (
            f"{astray.sum()} of the pulses fell outside every region, where no dose is measured, the first at "
            f"{findings.pulses.times[landed][astray][0]:.2f} s. Keep the path on the face's regions, or draw an area "
            "of your own there and give it as --region."
        )


def _untreated(findings: Findings, scenario: Scenario) -> Iterator[str]:
    """Each region that was asked for by name and got no pulse, unless its coverage or its lesions already fail."""
    treated = {area_of(dose.region.name) for dose in findings.regions if dose.shots}
    least = scenario.treatment.min_coverage
    uncovered = {total.name for total in findings.totals if total.coverage < least}
    for name in dict.fromkeys(scenario.treatment.regions):
        has_pulses = bool(treated) if name == WHOLE_FACE else name in treated
        if not (has_pulses or name in uncovered or scenario.region_settings(name).lesions):
            yield (
                f"{name} was asked for, and got no pulse. The report's skin map shows what is in the way. Mend that, "
                "or leave the region out."
            )


def _unevenness(findings: Findings, job: Job, log: Log) -> Iterator[str]:
    treatment = job.scenario.treatment
    unplanned = "Use planned firing." if treatment.firing == "fixed" else None
    if job.path is not None:
        unplanned = "Change the path, or the scenario's treatment.min_coverage and treatment.max_overlap."
    elif job.policy:
        unplanned = "Improve the policy, which is held to treatment.min_coverage and treatment.max_overlap."
    for total in findings.totals:
        in_a_part = least_for_part(total, treatment.min_coverage)
        for covered, least in ((total, treatment.min_coverage), *((part, in_a_part) for part in total.parts)):
            if covered.coverage < least:
                yield (
                    f"Only {covered.coverage:.1%} of {covered.name} was covered, and {least:.0%} is needed. "
                    f"{_coverage_remedy(findings, log, job.scenario.laser.radius, unplanned)}"
                )
                break
        if total.pass_overlap > treatment.overlap_limit and not total.is_lesions:
            remedy = unplanned or "Lower treatment.overlap, or steady the head."
            yield (
                f"{total.pass_overlap:.1%} of {total.name} was hit twice in a pass, and "
                f"{treatment.overlap_limit:.0%} is allowed. {remedy}"
            )


def least_for_part(total: Total, least: float) -> float:
    """The coverage that each part needs, so that a good whole cannot hide a missed lesion or a small region."""
    if total.is_lesions:
        return least
    return least - PART_ALLOWANCE if total.name == WHOLE_FACE else 0.0


def _coverage_remedy(findings: Findings, log: Log, radius: float, unplanned: str | None) -> str:
    if log.stopped:
        return "Mend what stopped the run."
    if not len(findings.pulses):
        return "No pulse was fired: the timeline shows any that were refused."
    if unplanned:
        return unplanned
    remedy = "Raise treatment.overlap, use a smaller spot, or demonstrate a rhythm that repeats."
    if (error := findings.aim_error or 0.0) > _ASTRAY * radius:
        remedy = (
            f"Use a larger spot, calibrate the cell or steady the head: spots landed up to {error * 1e3:.1f} mm from "
            "their places."
        )
    if any(event.kind in WITHHELD for event in log.events):
        return f"The timeline shows shots that were refused or cut off. Mend that, or {remedy.lower()}"
    return remedy
