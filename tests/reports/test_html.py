import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# Added to a page by the test: narrows it to a phone, and writes down what the browser made of it.
PROBE = """<script>
document.documentElement.style.width = "360px";
const all = (selector) => [...document.querySelectorAll(selector)];
const box = (element) => element.getBoundingClientRect();
document.title = JSON.stringify({
  width: document.body.scrollWidth,
  scrolling: all(".formula").filter((f) => f.scrollWidth > f.clientWidth + 1).length,
  stacked: all("mfrac").map((f) => box(f.children[0]).bottom <= box(f.children[1]).top + 1),
  pictures: all("svg").map((picture) => box(picture).height),
});
</script>"""


def page_of(derivation, tmp_path):
    derivation.save(tmp_path / "page.html")
    return (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_chromium_sets_the_page_within_a_phones_width(explained, tmp_path):
    path = tmp_path / "probed.html"
    path.write_text(page_of(explained("seird"), tmp_path) + PROBE, "utf-8")
    flags = [*FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [CHROMIUM, *flags, "--dump-dom", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    seen = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    assert seen["width"] <= 360 and seen["scrolling"] == 0
    assert len(seen["stacked"]) > 20 and all(seen["stacked"])
    assert len(seen["pictures"]) >= 2 and min(seen["pictures"]) > 20


@pytest.mark.parametrize("name", ["seird", "awkward"])
def test_the_page_loads_nothing_and_runs_nothing(name, explained, tmp_path):
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    parser.feed(page := page_of(explained(name), tmp_path))
    assert {"math", "svg"} <= set(tags)
    assert not {"script", "link", "img", "src", "href"} & set(tags)
    assert "url(" not in page and "@import" not in page


def test_a_users_markup_stays_text(explained, tmp_path):
    page = page_of(explained("awkward"), tmp_path)
    assert "&lt;b&gt;it&lt;/b&gt;" in page and "<mi>感染</mi>" in page
