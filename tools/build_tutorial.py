"""Run the tutorial's steps on synthetic files, and keep their pictures. It prints what each step said."""

import io
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import twin
from twin.resources import DEMOS

IMAGES = Path(__file__).parents[1] / "docs/images"
TWIN = [sys.executable, "-m", "twin"]
HOST = "127.0.0.77"  # not the tutorial's, in case a reader's emulator is running
WIDTH = 1000  # pixels
AREAS = [
    {
        "name": "acne_scars",
        "outline": [[-0.05, -0.028, 0.0], [-0.03, -0.028, 0.013], [-0.034, -0.052, 0.011], [-0.05, -0.052, -0.006]],
        "pulse_energy": 0.08,
        "passes": 2,
    },
    {"name": "sun_spots", "lesions": [[0.042, -0.035, 0.008], [-0.02, 0.05, 0.012], [0.025, 0.047, 0.011]]},
]
PATIENCE = 240_000  # ms: without a graphics card, the 3-D view is slow


def run(command: str, folder: Path) -> None:
    print(f"$ twin {command}", flush=True)
    subprocess.run([*TWIN, *command.split()], cwd=folder, check=True)


@contextmanager
def emulator(folder: Path) -> Iterator[None]:
    command = [*TWIN, *f"emulate run --host {HOST} --cell cell.toml --out truth".split()]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            print(process.stdout.readline())  # it is ready
            yield
        finally:
            process.terminate()
            print(process.stdout.read())


def follow_the_tutorial(folder: Path) -> None:
    run("rehearse --out first", folder)
    shutil.copy(folder / "first/face.ply", folder / "face.ply")
    shutil.copy(DEMOS / "loops.csv", folder / "take.csv")
    run("landmarks face.ply --auto --out face.json", folder)
    run("learn take.csv --out skill.json", folder)
    run("rehearse --face face.ply --landmarks face.json --skill skill.json --region forehead --out run", folder)
    run("confirm run --yes", folder)
    run("rehearse run/scenario.toml --head jerk --fault occlusion@4 --out bad_day", folder)
    with emulator(folder):
        run("check --cell cell.toml", folder)
        run("deploy run --cell cell.toml --watch --out dry_run", folder)


def photograph(page: Page, run_folder: Path, first: str, last: str, name: str) -> None:
    """A report, from the top of one element to the bottom of another."""
    page.goto((run_folder / "report.html").as_uri(), timeout=PATIENCE)
    page.wait_for_selector("body[data-drawn]", timeout=PATIENCE)
    top = page.locator(first).bounding_box()["y"]
    end = page.locator(last).bounding_box()
    clip = {"x": 0, "y": top, "width": WIDTH, "height": end["y"] + end["height"] - top}
    page.screenshot(path=IMAGES / name, clip=clip, full_page=True, timeout=PATIENCE)


def photograph_landmark_page(page: Page, folder: Path, areas: list[dict], name: str) -> None:
    """With the proposed landmarks, and those areas drawn."""
    proposed = json.loads((folder / "face.json").read_text())
    (folder / "face.landmarks.json").write_text(json.dumps(proposed | {"format": 3, "areas": areas}))
    command = [*TWIN, "landmarks", "face.ply", "--out", "face.landmarks.json", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(server.stdout.readline().split()[-1])
            page.locator("#checked:enabled").wait_for(timeout=PATIENCE)
            if areas:
                page.locator(".card").last.scroll_into_view_if_needed()
            Image.open(io.BytesIO(page.screenshot())).convert("RGB").quantize().save(IMAGES / name, optimize=True)
        finally:
            server.kill()


def keep_pictures(folder: Path) -> None:
    shutil.copy(folder / "skill.take.png", IMAGES / "tutorial_take.png")
    twin.open_run(folder / "first").picture().savefig(IMAGES / "result.jpg", dpi=90)
    timeline = "section:has(h2:text('Timeline'))"
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=["--enable-unsafe-swiftshader"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 760})
        photograph(page, folder / "run", "header", "header", "tutorial_report.jpg")
        photograph(page, folder / "bad_day", timeline, timeline, "tutorial_timeline.png")
        photograph(page, folder / "dry_run", "#record", "#record", "tutorial_dry_run.png")
        page.set_viewport_size({"width": 1280, "height": 800})
        photograph_landmark_page(page, folder, [], "landmarks.png")
        photograph_landmark_page(page, folder, AREAS, "areas.png")
    for path in IMAGES.glob("tutorial_*.png"):
        Image.open(path).convert("RGB").quantize().save(path, optimize=True)  # a third of the size


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        follow_the_tutorial(Path(scratch))
        keep_pictures(Path(scratch))


if __name__ == "__main__":
    main()
