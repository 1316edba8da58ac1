"""The report and the evaluation's page, in a real browser with no network."""

from dataclasses import replace
from datetime import date

import numpy as np
import pypdfium2
import pytest
from PIL import Image

from twin.assessment.comparison import TREATING, Comparison
from twin.face.skin.skin_map import Zone
from twin.report.evaluation_page import Setting, write_evaluation_page
from twin.report.heading import scan_of
from twin.report.page import write_page
from twin.store.run.folder import read_run, write_run

HOSTILE = "</script><img src=x onerror=document.title='run'>"


@pytest.fixture
def rehearsed_fringe(twin, shared, tmp_path):
    scan = shared / "data/skin/perry_smith_fringe.obj"
    files = ["--face", scan, "--landmarks", scan.with_suffix(".landmarks.json"), "--out", tmp_path / "run"]
    assert twin("rehearse", *files, "--region", "forehead", "--region", "cheek_left").returncode == 0
    return tmp_path / "run"


def opened(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]", timeout=120_000)


def blue_pixels(page, part, path):
    page.locator(part).screenshot(path=path, timeout=120_000)
    red, _, blue = np.asarray(Image.open(path).convert("RGB"), int)[:, :-150].transpose(2, 0, 1)
    return int((blue - red > 60).sum())


@pytest.mark.slow
def test_the_verdict_comes_first_the_slider_replays_the_dose_and_text_stays_text(page, fly, tmp_path):
    run = fly(description=HOSTILE, head={"tracker": "model"}, fault=[{"name": "occlusion", "at": 3.0}])
    chin = run.job.face.landmarks["chin"] + 0.004 * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0]])
    face = replace(run.job.face, skin=run.job.face.skin.with_zones([Zone(HOSTILE, chin)]))
    write_page(replace(run, job=replace(run.job, face=face)), tmp_path / "report.html")
    opened(page, tmp_path / "report.html")
    assert page.inner_text("main").startswith("PASS")
    assert HOSTILE in page.inner_text("#notes") and page.title() == "PASS: rehearsal"
    assert "occlusion" in page.inner_text("details")
    whole = blue_pixels(page, "#face", tmp_path / "end.png")
    page.eval_on_selector("#time", "slider => { slider.value = 4; slider.dispatchEvent(new Event('input')); }")
    assert page.inner_text("#clock") == f"4.0 s · {(run.findings.pulses.times <= 4).sum()} pulses · paused"
    assert 0 < blue_pixels(page, "#face", tmp_path / "early.png") < 0.6 * whole
    (pause,) = [event for event in run.events if event.kind == "paused"]
    page.eval_on_selector("#time", "slider => { slider.value = 1; }")
    page.click("#pauses button")
    assert page.inner_text("#why") == f"Paused: {pause.detail}"
    page.click("#play")
    page.wait_for_function("Number(document.getElementById('time').value) > 4.2")


@pytest.mark.slow
def test_the_first_screen_and_the_first_printed_page_can_be_signed(page, rehearsed_fringe, tmp_path):
    wanted = ["PASS", "Not cleared", "have a clinician look", "perry_smith_fringe.obj", "Subject", "Operator"]
    wanted += [f"{date.today()}", "100 mJ a pulse", "1064 nm", "Covered", "of the face is left out"]
    page.set_viewport_size({"width": 1280, "height": 800})
    opened(page, rehearsed_fringe / "report.html")
    page.screenshot(path=tmp_path / "screen.png")
    assert [words for words in wanted if words not in page.inner_text("header")] == []
    assert page.eval_on_selector("header", "header => header.getBoundingClientRect().bottom") <= 800
    assert "clinician" not in page.inner_text("#notes") and "world" in page.inner_text("#notes")

    page.pdf(path=tmp_path / "report.pdf", format="A4")  # without backgrounds, as a browser prints by default
    printed = pypdfium2.PdfDocument(tmp_path / "report.pdf")[0]
    text = " ".join(printed.get_textpage().get_text_range().split())
    assert [words for words in (*wanted, "Signature") if words not in text] == []
    red, _, blue = np.asarray(printed.render().to_pil().convert("RGB"), int).transpose(2, 0, 1)
    assert (blue - red > 60).sum() > 1000  # the dose
    assert ((red > 180) & (blue < 60)).sum() > 50  # the top of its scale

    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("document.querySelector('#face canvas').clientWidth < 390")
    page.screenshot(path=tmp_path / "phone.png", full_page=True)
    too_wide = "parts => parts.filter(part => part.scrollWidth > part.clientWidth).map(part => part.id)"
    assert page.eval_on_selector_all("html, header, section", too_wide) == ["timeline"]


def test_a_scan_has_one_fingerprint_in_a_rehearsal_and_its_record_and_another_scan_another(run, tmp_path):
    write_run(run, tmp_path)
    face = run.job.face
    other = replace(face, surface=replace(face.surface, vertices=face.surface.vertices * 1.001))
    first, stored, changed = (
        scan_of(job).split()[-1] for job in (run.job, read_run(tmp_path).job, replace(run.job, face=other))
    )
    assert first == stored != changed


@pytest.mark.slow
def test_the_evaluations_page_draws_every_plot(page, tmp_path):
    figures = {"overlap": 0.2, "time": 9.0, "peak_temperature": 34.3, "refusals": 0, "violations": 0, "return": 5.0}
    rows = [{"policy": name, "coverage": share} | figures for name in ("ours", "mine:act") for share in (0.8, 0.9)]
    setting = Setting("LaserTreatment-v0", "full", False, "model", "ideal", None)
    write_evaluation_page(Comparison(TREATING, rows), setting, tmp_path / "report.html")
    opened(page, tmp_path / "report.html")
    assert page.locator(".plot .scatterlayer").count() == 8
    assert "85.0 (21.5 to 100.0)" in page.inner_text("table")
