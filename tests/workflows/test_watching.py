"""Watching a treatment: what the terminal and the page show, and that neither can hold up the loop."""

import os
import signal
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from tests.report.test_page import blue_pixels
from twin.workflows.watching.onlooker import Onlooker
from twin.workflows.watching.page import WatchPage


def append(path, words, style):
    with Path(path).open("a") as file:  # which blocks on a pipe that nobody reads
        file.write(words + "\n")


@pytest.fixture
def onlooker():
    with closing(Onlooker()) as started:
        yield started


@pytest.mark.slow
def test_each_pause_is_told_with_its_reason_and_a_dropped_pulse_is_taken_back(onlooker, run, tmp_path):
    fired = list(run.log.triggers[:3])
    onlooker.open(partial(append, tmp_path / "said"))
    onlooker.begin(10, lambda: list(fired))
    for state, reason in [("treating", ""), ("ready", ""), ("treating", ""), ("paused", "the head moves")]:
        onlooker.add(state, reason)
    fired[1:] = run.log.triggers[2:3]
    onlooker.add("treating", "")
    onlooker.add("paused", "the view is blocked")
    onlooker.end("done")
    onlooker.close(60)
    assert [line.split(" s  ")[1] for line in (tmp_path / "said").read_text().splitlines()] == [
        "3 of 10 pulses  Treating",
        "3 of 10 pulses  Paused: the head moves",
        "2 of 10 pulses  Treating",
        "2 of 10 pulses  Paused: the view is blocked",
        "2 of 10 pulses  Ended: done",
    ]


def test_the_pulses_of_earlier_sittings_are_sent_before_the_first_tick(onlooker, run, monkeypatch):
    sent = []
    monkeypatch.setattr(onlooker.channel, "send", sent.append)
    onlooker.begin(100, lambda: list(run.log.triggers))
    onlooker.add("standby", "")
    assert [len(bulletin.new) for bulletin in sent] == [len(run.log.triggers), 0]


@pytest.mark.slow
@pytest.mark.parametrize("mishap", [None, signal.SIGSTOP, signal.SIGKILL], ids=["blocked terminal", "frozen", "dead"])
def test_the_loop_never_waits_for_the_process_that_shows_it(onlooker, run, tmp_path, mishap):
    os.mkfifo(tmp_path / "terminal")
    onlooker.open(partial(append, tmp_path / "terminal"))
    onlooker.begin(10, lambda: [replace(run.log.triggers[0])])
    if mishap:
        onlooker.process.send_signal(mishap)
    for tick in range(5000):  # megabytes, if all were sent: a call that waited would never return
        onlooker.add(("paused", "treating")[tick % 2], "")
    assert len(onlooker.channel.backlog) < 100_000
    onlooker.close(0)


@pytest.mark.slow
def test_the_page_shows_the_dose_as_it_grows_each_pause_and_a_silence(page, onlooker, run, tmp_path):
    fired = []
    job = run.job
    onlooker.open(partial(append, tmp_path / "said"), partial(WatchPage, job.face, job.scenario, True, "<b>S-7</b>"))
    address = (tmp_path / "said").read_text().split()[-1]
    onlooker.begin(len(run.log.triggers), lambda: list(fired))
    page.goto(address)
    page.get_by_text("<b>S-7</b>").wait_for()
    blue = []
    for count, state in ((0, "standby"), (20, "paused"), (len(run.log.triggers), "treating")):
        fired[:] = run.log.triggers[:count]
        onlooker.add(state, "the head moves" if state == "paused" else "")
        page.wait_for_selector(f"#dose[data-pulses='{count}']")
        blue.append(blue_pixels(page, "#dose .views", tmp_path / f"{count}.png"))
    assert blue[0] == 0 and blue[2] / blue[1] == pytest.approx(len(fired) / 20, rel=0.35)
    assert "the head moves" in page.inner_text("#paused")
    page.get_by_text("No news from twin").wait_for()
    assert address.startswith("http://127.0.0.1:")
    assert page.request.post(address).status == 501
    assert page.request.get(address.partition("?")[0] + "dose").status == 403
    onlooker.end("PASS")
    onlooker.close()
    page.get_by_text("Ended: PASS").wait_for()
