"""The report and the evaluation's page, in a real browser with no network."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from twin.face.skin.skin_map import Zone
from twin.report.evaluation_page import Setting, write_evaluation_page
from twin.report.page import write_page

HOSTILE = "</script><img src=x onerror=document.title='run'>"


def opened(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]", timeout=120_000)


def blue_pixels(page, path):
    page.locator("#face").screenshot(path=path, timeout=120_000)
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
    assert HOSTILE in page.inner_text("header") and page.title() == "PASS: rehearsal"
    assert "occlusion" in page.inner_text("details")
    whole = blue_pixels(page, tmp_path / "end.png")
    page.eval_on_selector("#time", "slider => { slider.value = 4; slider.dispatchEvent(new Event('input')); }")
    assert page.inner_text("#clock") == f"4.0 s · {(run.findings.pulses.times <= 4).sum()} pulses · paused"
    assert 0 < blue_pixels(page, tmp_path / "early.png") < 0.6 * whole
    page.click("#play")
    page.wait_for_function("Number(document.getElementById('time').value) > 4.2")


@pytest.mark.slow
def test_the_evaluations_page_draws_every_plot(page, tmp_path):
    figures = {"overlap": 0.2, "time": 9.0, "peak_temperature": 34.3, "violations": 0, "return": 5.0}
    rows = [{"policy": name, "coverage": share} | figures for name in ("ours", "mine:act") for share in (0.8, 0.9)]
    write_evaluation_page(rows, Setting("LaserTreatment-v0", None, False, "model", "ideal"), tmp_path / "report.html")
    opened(page, tmp_path / "report.html")
    assert page.locator(".plot .scatterlayer").count() == 7
    assert "85.0 (21.5 to 148.5)" in page.inner_text("table")
