"""The HTML report, as a browser shows it."""

import csv
import html
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from popnet._cli.app import run

pytestmark = pytest.mark.kernels

NAMES = ["<script>", "$x^$", "</svg><img src=x>", "{{ 7*7 }}", "A & B", "東京"]
QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    program = next(filter(None, programs), None) or pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET_BROWSER)
        yield browser.new_page()
        browser.close()


def report(pairs, options, status=0):
    with open("links.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("from", "to"), *pairs])
    assert run(["report", "links.csv", "-o", "report.html", *shlex.split(options)]) == status
    return Path("report.html").read_text(encoding="utf-8")


def test_in_a_browser(page):
    ring = list(zip(NAMES, NAMES[1:] + NAMES[:1], strict=True))
    report(ring, "--mtbf 900 --mttr 100 --title '<b>Ours</b>' --root '<script>'")
    address = Path("report.html").resolve().as_uri()
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.goto(address)

    assert (requests, errors) == ([address], [])
    assert page.locator("script, img, b").count() == 0
    assert page.inner_text("h1") == "<b>Ours</b>"
    assert set(NAMES) <= set(page.locator("#map svg text").all_text_contents())
    for section in ("#edges", "#cuts"):
        assert all(name in page.inner_text(section) for name in NAMES)
    assert "0.8857" in page.inner_text("#answer")  # 0.9**6 + 6 * 0.1 * 0.9**5
    assert "Outages a year" in page.inner_text("#answer")
    assert "Failures are independent" in page.inner_text("#assumptions")
    assert page.locator("#curve svg").bounding_box()["height"] > 200
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_the_command_shown_repeats_the_report():
    complete = [(u, v) for u in range(5) for v in range(u)]
    first = report(complete, "--failure 0.3 --method popping --rel-error 0.05")
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", first)[1]))
    Path("report.html").unlink()
    assert "with 95% confidence" in first
    assert run(command[1:]) == 0
    assert Path("report.html").read_text(encoding="utf-8") == first


@pytest.mark.parametrize(
    ("pairs", "options", "status", "words"),
    [
        ([("a", "b"), ("c", "d")], "--failure 0.1", 0, "already split"),
        ([("a", "a")], "--failure 0.1", 0, "No set of edges"),
        ([("a", "b")], "--failure 0 --mttr 1", 0, "No set of edges"),
        ([("a", "b")], "--failure 0.1 --node-failure 0.1", 0, "Nodes fail too"),
        ([(0, 1), (1, 2), (2, 0)], "--failure 0.1 --time-limit 0", 3, "NOT CONVERGED"),
    ],
)
def test_odd_networks(pairs, options, status, words):
    text = report(pairs, options, status)
    assert words in text
    assert not re.search(r"\bnan\b", text)


def test_a_missing_extra_names_its_install_command(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert run(["report", "links.csv", "-o", "report.html"]) == 2
    assert 'pip install ".[report]"' in capsys.readouterr().err
