"""The landmark page saves what it shows, and loses nothing."""

import json
import shutil

import numpy as np
import pytest

from tests.cli.test_landmarks_page import ITS_LANDMARKS, SMALL_FACE, click_on, confirm, drag, on_screen, serving
from tests.face.painted_scans import on_skin
from twin.errors import InputError
from twin.face.skin.skin_map import Label
from twin.formats.scans import read_scan, write_ply
from twin.settings.scenario import Scenario
from twin.store.landmarks import read_subject
from twin.store.landmarks.unsaved import Unsaved
from twin.workflows.prepare import prepare

BOW_TIE = [(-0.02, 0.035), (0.02, 0.055), (0.02, 0.035), (-0.01, 0.05)]


@pytest.fixture(scope="module")
def head():
    return read_subject(SMALL_FACE, ITS_LANDMARKS)


@pytest.fixture
def out(tmp_path):
    return shutil.copyfile(ITS_LANDMARKS, tmp_path / "face.json")


def judged(page):
    page.locator("#checked:enabled").wait_for()


def opened(page, address):
    page.goto(address)
    judged(page)


def add_circle(page, point):
    page.click("#addCircle")
    click_on(page, point)
    judged(page)


@pytest.mark.slow
def test_a_quick_stroke_is_painted_whole_and_nothing_changes_during_a_save(page, head, out):
    band = np.array([on_skin(head, x, 0.045) for x in np.linspace(-0.05, 0.05, 60)])
    cheek = on_skin(head, -0.04, -0.035)
    saves = []
    with serving(SMALL_FACE, out) as (process, address):
        opened(page, address)
        page.click("#paintOut")
        page.mouse.move(*on_screen(page, band[0]))
        page.mouse.down()
        page.mouse.move(*on_screen(page, band[-1]))
        page.mouse.up()
        page.check("#checked")
        shown = page.evaluate("picks.dabs.length")
        page.route("**/save?*", lambda route: saves.append(route))
        page.dblclick("#save")
        click_on(page, cheek)
        page.keyboard.press("Control+z")
        assert (len(saves), page.evaluate("picks.dabs.length")) == (1, shown)
        saves[0].continue_()
        page.get_by_text("You can close this page").wait_for()
        assert process.wait(20) == 0
        assert page.inner_text("#message").startswith("Saved as")
    seen = read_subject(SMALL_FACE, out).seen
    assert (seen.at(band) == Label.PAINTED).all() and len(seen.dabs) == shown
    assert [path.name for path in out.parent.iterdir()] == ["face.json"]


@pytest.mark.slow
def test_a_second_page_takes_in_what_the_first_saved(page, head, out):
    first_mole, second_mole, painted = (on_skin(head, x, 0.045) for x in (-0.03, 0.03, 0.0))
    second = page.context.browser.new_page()
    with serving(SMALL_FACE, out) as (one, its_address), serving(SMALL_FACE, out) as (other, other_address):
        opened(page, its_address)
        opened(second, other_address)
        add_circle(page, first_mole)
        page.click("#paintOut")
        click_on(page, painted)
        add_circle(second, second_mole)
        confirm(page, one)
        second.check("#checked")
        second.click("#save")
        second.get_by_text("changed elsewhere").wait_for()
        assert not second.is_checked("#checked")
        confirm(second, other)
    saved = read_subject(SMALL_FACE, out)
    assert [zone.point[0] for zone in saved.keep_outs] == pytest.approx([second_mole[0], first_mole[0]], abs=0.001)
    assert saved.seen.at(painted[None]) == Label.PAINTED
    assert len(read_subject(SMALL_FACE, out.with_name("face.old-1.json")).keep_outs) == 1


@pytest.mark.slow
def test_work_outlives_a_killed_command_and_a_typed_eye_width_outlives_a_moved_point(page, head, out):
    corner = head.landmarks["eye_outer_left"]
    with serving(SMALL_FACE, out) as (process, address):
        opened(page, address)
        page.fill("#eyeWidth", "93")
        page.click("#undo")
        assert page.input_value("#eyeWidth") == ""
        page.click("#redo")
        add_circle(page, on_skin(head, 0.0, 0.045))
        process.kill()
        page.get_by_text("twin has stopped. Your work is kept").wait_for()
        assert page.is_disabled("#addCircle")
    with serving(SMALL_FACE, out) as (process, address):
        page.on("dialog", lambda dialog: dialog.accept())
        opened(page, address)
        page.get_by_text("has been brought back").wait_for()
        confirm(page, process)
    with serving(SMALL_FACE, out) as (process, address):
        opened(page, address)
        assert page.input_value("#eyeWidth") == "93" and not page.inner_text("#warnings")
        drag(page, corner, corner + np.array([0.004, 0, 0]))
        confirm(page, process)
    saved = read_subject(SMALL_FACE, out)
    assert saved.landmarks["eye_outer_left"][0] / saved.metres_per_unit == pytest.approx(corner[0] + 0.004, abs=0.001)
    assert saved.landmarks.eye_width == pytest.approx(0.093) and len(saved.keep_outs) == 1


@pytest.mark.slow
def test_paint_frees_no_hair_above_the_hairline_and_faults_are_told_in_the_pages_terms(page, head, out, tmp_path):
    scalp = on_skin(head, 0.0, head.landmarks.in_head[-1, 1] + 0.006)
    message = page.locator("#message")
    with serving(SMALL_FACE, out) as (process, address):
        opened(page, address)
        page.click("#paintIn")
        page.fill("#brush", "30")
        click_on(page, scalp)
        page.click("#addLesions")
        click_on(page, scalp)
        message.get_by_text("Nothing above the hairline's point is treated").wait_for()
        page.locator(".card").get_by_text("Delete").click()
        page.click("#addOutline")
        for x, y in BOW_TIE:
            click_on(page, on_skin(head, x, y))
        page.click("#addOutline")
        message.get_by_text("crosses itself").wait_for()
        page.click("#undo")
        add_circle(page, on_skin(head, -0.04, -0.035))
        page.get_by_label("Radius in mm").fill("60")
        message.get_by_text("at most 50 mm").wait_for()
        page.get_by_label("Radius in mm").fill("5")
        confirm(page, process)
    assert read_subject(SMALL_FACE, out).seen.at(scalp[None]) == Label.HAIR

    other = read_scan(SMALL_FACE)
    other.vertices[:, 2] += 0.001
    write_ply(other, tmp_path / "other.ply")
    with serving(tmp_path / "other.ply", out) as (process, address):
        opened(page, address)
        assert "made for another scan" in page.inner_text("#warnings")
        confirm(page, process)
        assert "face.old-1.json" in process.stdout.read()


@pytest.mark.slow
def test_at_1280_by_800_a_clinician_is_asked_for_first_and_no_instruction_is_cut_off(page, shared, tmp_path):
    page.set_viewport_size({"width": 1280, "height": 800})
    with serving(shared / "data/skin/perry_smith_fringe.obj", tmp_path / "face.json") as (_, address):
        page.goto(address)
        page.click("#propose")
        judged(page)
        page.screenshot(path=tmp_path / "page.png")
        assert "have a clinician look" in page.locator("#tasks li").first.inner_text()
        assert page.eval_on_selector("#steps", "part => part.scrollHeight <= part.clientHeight")
        page.click("#addArea")
        for part in ("#prompt", "#advice", "footer", "#message"):
            assert page.eval_on_selector(part, "part => part.scrollHeight <= part.clientHeight"), part
        page.set_viewport_size({"width": 390, "height": 844})
        assert page.eval_on_selector("#stage", "part => part.clientWidth") == 390
        assert page.eval_on_selector("html", "part => part.scrollWidth") == 390


def test_an_out_that_cannot_be_written_is_refused_before_the_page_opens(twin, out):
    done = twin("landmarks", SMALL_FACE, "--out", out / "face.json", "--no-browser")
    assert done.returncode == 2 and "cannot be written" in done.stderr


def test_a_rehearsal_refuses_a_keep_out_that_crosses_itself(head):
    face = {"scan": str(SMALL_FACE), "landmarks": str(ITS_LANDMARKS)}
    with pytest.raises(InputError, match="'ink' crosses itself"):
        prepare(
            Scenario(face=face, keep_out=[{"name": "ink", "polygon": [on_skin(head, *at).tolist() for at in BOW_TIE]}])
        )


def test_unsaved_work_comes_back_on_its_own_scan_alone_and_a_newer_or_damaged_file_is_refused(out):
    work = {"landmarks": {}, "keepOuts": [], "areas": [], "dabs": [], "eyeWidth": 90.0, "seenFile": ""}
    same, other = Unsaved(out, "scan"), Unsaved(out, "another scan")
    same.path.write_text(json.dumps({"format": 1, "scan": "scan", "work": work}))
    same.recover()
    other.recover()
    assert (same.work, other.work) == (work, None)
    for text, words in (('{"format": 2}', "Upgrade twin"), ('{"format": 1', "is damaged"), ("[]", "is damaged")):
        same.path.write_text(text)
        with pytest.raises(InputError, match=words):
            same.recover()
