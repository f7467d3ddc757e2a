"""The dashboard and the report in a headless Chromium. FWI_SCREENSHOTS=DIR keeps each view."""

import json
import os
import signal
from pathlib import Path

import jobs
import volume
from browser import CHROMIUM, Browser
from harness import ServiceTest, main, send, settings, skip

NAME = "<script>window.ran=1</script><img src=x onerror=\"window.ran=1\"> & 'é'"
ALL_DRAWN = """all('figure').length > 0 && all('figure').every((figure) =>
    Math.abs(figure.querySelector('img')?.naturalWidth / devicePixelRatio
             - figure.querySelector('.panels').clientWidth) < 1)"""


class BrowserTest(ServiceTest):
    browser: Browser

    @classmethod
    def setUpClass(cls) -> None:
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.close)

    def setUp(self) -> None:
        super().setUp()
        self.fwid = self.server()
        self.dashboard = json.loads(self.fwid.ctl("dashboard", "--json").stdout)
        self.browser.resize(1280, 900)
        self.browser.requests.clear()

    def tearDown(self) -> None:
        self.assertIsNone(self.browser.evaluate("window.ran"))
        self.browser.open("about:blank")
        self.assertEqual(self.browser.errors, [])
        own = (self.dashboard["url"], "blob:", "data:", "about:", Path(self.path.parent).as_uri())
        self.assertEqual([url for url in self.browser.requests if not url.startswith(own)], [])

    def look(self, name: str, ready: str) -> None:
        """On a phone and on a desktop, the view completes and needs no sideways scrolling."""
        for device, width, ratio in (("phone", 375, 2), ("desktop", 1280, 1)):
            self.browser.resize(width, 900, ratio)
            self.browser.wait_for(ready)
            needed = self.browser.evaluate("document.documentElement.scrollWidth")
            self.assertLessEqual(needed, width)
            if folder := os.environ.get("FWI_SCREENSHOTS"):
                self.browser.screenshot(Path(folder) / f"{name}-{device}.png")

    def pixels(self, picture: str, asked: str) -> str:
        """Of a picture, once it shows the answer to a request that matches `asked`."""
        image = f"one('#{picture} img')"
        self.browser.wait_for(f"/{asked}/.test({image}?.dataset.request)")
        return str(
            self.browser.evaluate(
                f"""const {{ naturalWidth: width, naturalHeight: height }} = {image};
                const canvas = new OffscreenCanvas(width, height).getContext('2d');
                canvas.drawImage({image}, 0, 0);
                const belowTitle = canvas.getImageData(0, 60, width, height - 60).data;
                new Int32Array(belowTitle.buffer).reduce((hash, c) => 31 * hash + c | 0)"""
            )
        )

    def test_follows_a_live_job_whose_name_is_markup(self) -> None:
        browser = self.browser
        job = self.fwid.submit(jobs.invert(), f"name={json.dumps(NAME)}", *jobs.longer(2000))
        browser.open(self.dashboard["url"])
        self.look("locked", "one('#locked')?.innerText.includes('fwictl dashboard')")
        self.assertNotIn("script", browser.evaluate("document.body.innerText"))

        pool = self.fwid.pool()
        self.fwid.await_status(job, lambda status: status["iteration"] >= 4)
        send(pool, signal.SIGSTOP)
        browser.open(self.dashboard["link"])
        self.look("overview", "one('#pools tbody tr') && one('#jobs [data-state=running]') != null")
        self.assertEqual(browser.evaluate("one('#jobs a').textContent"), f"{job} · {NAME}")
        self.assertNotIn("token", browser.evaluate("location.href"))

        browser.evaluate("one('#jobs a').click()")
        self.look("live", ALL_DRAWN)
        self.assertEqual(browser.evaluate("one('h1').textContent"), NAME)
        self.assertEqual(
            browser.evaluate("all('figure').map((figure) => figure.id)"),
            ["model", "update", "misfit", "gathers", "gradient", "acquisition", "wavelet"],
        )
        self.assertIn("Time left", browser.evaluate("one('.facts').innerText"))
        first_line = self.fwid.logs(job).splitlines()[0]
        self.assertIn(browser.wait_for("one('#log span')?.textContent"), first_line)

        # The page moves on by itself, across a restart of the server.
        before = self.fwid.status(job)["iteration"]
        earlier = self.pixels("model", "checkpoint")
        self.fwid.kill()
        browser.wait_for("one('#connection').textContent.includes('Reconnecting')")
        self.fwid.start()
        send(pool, signal.SIGCONT)
        self.fwid.await_status(job, lambda status: status["iteration"] > before + 1)
        self.fwid.ctl("pause", job)
        browser.wait_for(f"parseInt(one('.facts dd').textContent) > {before + 1}")
        browser.wait_for("one('[data-state=paused]') != null")
        latest = self.pixels("model", f"checkpoint={self.fwid.status(job)['checkpoint']}$")
        self.assertNotEqual(latest, earlier)

        browser.press("#slider-iteration", "Home")
        self.assertNotEqual(self.pixels("model", "iteration=0$"), latest)
        browser.evaluate("one('#latest').click()")
        self.assertEqual(self.pixels("model", "checkpoint=[0-9]+$"), latest)

        self.fwid.ctl("cancel", job)
        self.fwid.ctl("rm", job)
        browser.call("Page.reload")
        browser.wait_for("one('#missing') != null")

    def test_moves_the_slices_of_a_volume_and_opens_its_report(self) -> None:
        browser = self.browser
        self.fwid.pool()
        name = settings(f"name={json.dumps(NAME)}")
        job = self.fwid.ctl("submit", volume.invert(), *name).stdout.strip()
        out = self.fwid.finish(job)
        browser.open(f"{self.dashboard['link']}#/jobs/{job}")
        self.look("volume", ALL_DRAWN)
        seen = {self.pixels("update", "x=1400&y=320&z=240")}
        for axis, moved in (("x", 1440), ("y", 360), ("z", 280)):
            browser.press(f"#slider-{axis}", "ArrowRight")
            seen.add(self.pixels("update", f"{axis}={moved}"))
        self.assertEqual(len(seen), 4)
        self.assertEqual(browser.evaluate("one('.slider.z output').textContent"), "0.28 km")
        pictures = browser.evaluate("all('figure').map((figure) => figure.id)")
        self.assertEqual(len(pictures), 12)

        browser.open((out / "report.html").as_uri())
        self.look("report", "one('details') && all('img').every((img) => img.naturalWidth > 0)")
        self.assertEqual(browser.evaluate("one('h1').textContent"), NAME)
        self.assertEqual(browser.evaluate("all('figure').map((figure) => figure.id)"), pictures)
        self.assertEqual(browser.evaluate("all('#model img').length"), 3)
        self.assertEqual(browser.evaluate("all('script, figure .notice').length"), 0)


if __name__ == "__main__":
    if not CHROMIUM:
        skip("Chromium is not installed")
    main()
