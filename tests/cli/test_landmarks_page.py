"""The landmark page, clicked in a real browser."""

import http.client
import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest

from tests.face.painted_scans import labelled, on_skin
from tests.store.test_areas import BOW_TIE, CORNERS, LESIONS, ON_THE_LEFT_EYE, SCAR, SPOTS
from twin.face.landmarks.points import NAMES
from twin.face.skin.skin_map import Label
from twin.resources import DEMOS
from twin.store.landmarks import read_subject

ORDER = [NAMES[at] for at in (3, 2, 1, 0, 4, 6, 5, 7, 8)]
SMALL_FACE, ITS_LANDMARKS = DEMOS / "synthetic_face.ply", DEMOS / "synthetic_face.landmarks.json"


@contextmanager
def serving(scan, out):
    command = [sys.executable, "-m", "twin", "landmarks", scan, "--out", out, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


def on_screen(page, point):
    left, top = page.evaluate("(point) => stage.toScreen(point)", list(point))
    corner = page.locator("#marks").bounding_box()
    return corner["x"] + left, corner["y"] + top


def click_on(page, point):
    page.mouse.click(*on_screen(page, point))


def drag(page, start, end):
    page.mouse.move(*on_screen(page, start))
    page.mouse.down()
    page.mouse.move(*on_screen(page, end), steps=3)
    page.mouse.up()


def confirm(page, process):
    page.check("#checked")
    page.click("#save")
    page.get_by_text("You can close this page").wait_for()
    assert process.wait(20) == 0


@pytest.mark.slow
def test_a_person_picks_points_a_scale_and_keep_outs(page, shared, tmp_path):
    scan, out = shared / "data/faces/perry_smith_glb.glb", tmp_path / "picked.json"
    labelled = read_subject(scan, scan.with_suffix(".landmarks.json"))
    points = dict(zip(NAMES, labelled.landmarks.points / labelled.metres_per_unit, strict=True))
    forehead = 0.7 * points["hairline"] + 0.3 * points["nose_tip"]
    with serving(scan, out) as (process, address):
        page.goto(address)
        for name in ORDER:
            click_on(page, points[name])
        page.get_by_text("fits none of m, cm and mm").wait_for()
        assert page.is_disabled("#checked")
        page.fill("#eyeWidth", f"{labelled.landmarks.eye_width * 1e3:.2f}")
        page.click("#addCircle")
        click_on(page, forehead)
        page.get_by_label("Name").fill("<b>mole</b>")
        page.get_by_label("Radius in mm").fill("6")
        page.click("#addOutline")
        for offset in ((0, -0.5, 0), (-0.2, -0.7, 0), (0.1, -0.8, 0)):
            click_on(page, points["eye_outer_left"] + offset)
        page.click("#addOutline")
        page.locator("#checked:enabled").wait_for()
        assert page.evaluate("page.preview.regions.length") >= 4
        assert page.is_disabled("#save")
        page.screenshot(path=tmp_path / "page.png")
        confirm(page, process)
    picked = read_subject(scan, out)
    assert picked.confirmed
    assert picked.metres_per_unit == pytest.approx(labelled.metres_per_unit, rel=0.01)
    misses = picked.landmarks.points / picked.metres_per_unit - list(points.values())
    assert np.linalg.norm(misses, axis=1).max() * picked.metres_per_unit < 0.0015
    mole, area = picked.keep_outs
    assert (mole.name, mole.radius, len(area.polygon)) == ("<b>mole</b>", pytest.approx(0.006), 3)
    assert np.array(mole.point[:2]) / picked.metres_per_unit == pytest.approx(forehead[:2], abs=0.06)


@pytest.mark.slow
def test_a_proposal_is_confirmed_only_once_it_is_a_face(page, tmp_path):
    given = json.loads(ITS_LANDMARKS.read_text())
    (out := tmp_path / "<i>.json").write_text(json.dumps(given | {"confirmed": False}))
    with serving(SMALL_FACE, out) as (process, address):
        page.goto(address)
        page.get_by_text("The computer proposed").wait_for()
        page.get_by_text("<i>.json").wait_for()
        page.check("#checked")
        page.click("#mouth_left")
        click_on(page, np.add(given["landmarks"]["mouth_right"], (-0.005, 0, 0)))
        page.get_by_text("are swapped").wait_for()
        assert page.is_disabled("#save")
        assert not page.is_checked("#checked")
        page.click("#propose")
        page.get_by_text("Confidence: ").wait_for()
        page.mouse.move(400, 400)
        page.mouse.down()
        page.mouse.move(520, 380, steps=3)
        page.mouse.up()
        page.locator("#checked:enabled").wait_for()
        page.screenshot(path=tmp_path / "page.png")
        confirm(page, process)
    assert read_subject(SMALL_FACE, out).confirmed


def test_the_server_refuses_a_wrong_token_host_origin_or_body(tmp_path):
    given = json.loads(ITS_LANDMARKS.read_text())
    (out := tmp_path / "face.json").write_text(before := json.dumps(given | {"confirmed": False}))
    good = json.dumps({"landmarks": given["landmarks"], "checked": True})
    with serving(SMALL_FACE, out) as (process, address):
        url = urlsplit(address)

        def status(path, body=None, **headers):
            connection = http.client.HTTPConnection(url.hostname, url.port, timeout=30)
            connection.request("GET" if body is None else "POST", path, body, headers)
            return connection.getresponse().status

        save = f"/save?{url.query}"
        assert url.hostname == "127.0.0.1"
        assert [status(path) for path in ("/", "/?token=wrong", f"/?{url.query}")] == [403, 403, 200]
        assert status(f"/?{url.query}", Host=f"clinic.example:{url.port}") == 403
        assert status("/save?token=wrong", good) == status(save, good, Origin="http://clinic.example") == 403
        assert status(save, "", **{"Content-Length": "99999999"}) == 413
        assert {status(save, body) for body in ("{", "[]", "{}", good.replace("true", "false"))} == {400}
        assert out.read_text() == before
        assert status(save, good) == 200
        assert process.wait(20) == 0


@pytest.mark.slow
def test_a_person_paints_skin_out_and_in_and_confirms_the_map(page, shared, tmp_path):
    scan = labelled(shared, "perry_smith_fringe")
    path = shared / "data/skin/perry_smith_fringe.obj"
    out = shutil.copyfile(path.with_suffix(".landmarks.json"), tmp_path / "face.json")
    cheek = on_skin(scan, -0.04, -0.035)
    undone = on_skin(scan, 0.0, -0.095)
    mole = scan.avoid["mark"].mean(axis=0)
    with serving(path, out) as (process, address):
        page.goto(address)
        page.get_by_text("is under hair: tie it back").wait_for()
        page.get_by_text("marks", exact=True).wait_for()
        page.screenshot(path=tmp_path / "before.png")
        page.click("#paintOut")
        click_on(page, cheek * 1000)
        click_on(page, undone * 1000)
        page.click("#undo")
        page.click("#paintIn")
        page.fill("#brush", "24")
        click_on(page, mole * 1000)
        page.locator("#checked:enabled").wait_for()
        page.screenshot(path=tmp_path / "after.png")
        confirm(page, process)
    seen = read_subject(path, out).seen
    assert seen.confirmed
    assert seen.at(np.array([cheek, mole])).tolist() == [Label.PAINTED, Label.SKIN]
    assert seen.at(undone[None]) != Label.PAINTED


@pytest.mark.slow
def test_a_person_mends_a_stored_area_and_adds_their_own(page, tmp_path):
    stored = json.loads(ITS_LANDMARKS.read_text())
    stored |= {"format": 3, "areas": [SCAR | {"outline": BOW_TIE}, SPOTS]}
    out = tmp_path / "face.json"
    out.write_text(json.dumps(stored))
    message = page.locator("#message")
    with serving(SMALL_FACE, out) as (process, address):
        page.goto(address)
        message.get_by_text("'scar' crosses itself").wait_for()
        assert page.is_disabled("#checked")

        scar = page.locator(".card").first
        scar.get_by_text("Edit").click()
        click_on(page, CORNERS[2])
        scar.get_by_text("Remove corner 2").click()
        click_on(page, CORNERS[2])  # goes into the nearest edge, where it belongs
        scar.get_by_text("Delete").click()
        page.click("#undo")
        page.locator(".card").last.get_by_text("Delete").click()

        page.click("#addLesions")
        click_on(page, LESIONS[0])
        click_on(page, ON_THE_LEFT_EYE[0])
        message.get_by_text("under the left eye's shield").wait_for()
        drag(page, ON_THE_LEFT_EYE[0], LESIONS[1])
        lesions = page.locator(".card").last
        lesions.get_by_label("Name").fill("<b>Sun spots</b>")
        lesions.get_by_text("'<b>Sun spots</b>' cannot be an area's name").wait_for()
        lesions.get_by_label("Name").fill("sun_spots")
        lesions.get_by_label("Pulse energy").fill("12,5")
        lesions.get_by_label("Passes").fill("3")
        confirm(page, process)
        assert process.stdout.read().endswith("--region sun_spots\n")
    areas = read_subject(SMALL_FACE, out).areas
    assert {name: (area.pulse_energy, area.passes) for name, area in areas.items()} == {
        "scar": (0.08, 2),
        "sun_spots": (0.0125, 3),
    }
    saved = np.array([*areas["scar"].outline, *areas["sun_spots"].lesions])
    clicked = np.array([*CORNERS, *LESIONS])
    assert saved[:, :2] == pytest.approx(clicked[:, :2], abs=0.0005)  # as seen from the front
