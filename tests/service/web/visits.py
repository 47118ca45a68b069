"""One browser tab on the page, and what a user does there."""

import json
import os
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.service.processes import PATIENCE

_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation",
    (event) => console.error(`CSP: ${event.violatedDirective} ${event.blockedURI}`))"""


class Visit:
    """Console errors, CSP violations, uncaught errors and requests to other hosts are faults."""

    def __init__(self, browser, url):
        self._url = url
        self._faults = []
        self._responses = {}
        self._expected_statuses = set()
        self.page = browser.new_page()
        self.page.set_default_timeout(1000 * PATIENCE)
        self.page.add_init_script(_REPORT_VIOLATIONS)
        self.page.on("console", self._on_console)
        self.page.on("pageerror", lambda error: self._faults.append(str(error)))
        self.page.on("request", self._on_request)
        self.page.on("response", self._on_response)

    def begin(self):
        self._faults = []
        self._responses.clear()
        self._expected_statuses.clear()
        self.page.set_viewport_size({"width": 1280, "height": 720})
        self.page.goto(self._url)

    def end(self):
        """Returns the faults."""
        self.page.unroute_all()
        self.page.evaluate("localStorage.clear(); sessionStorage.clear()")
        return self._faults

    def _on_console(self, message):
        is_expected = any(f"status of {each}" in message.text for each in self._expected_statuses)
        if message.type == "error" and not is_expected:
            self._faults.append(message.text)

    def _on_request(self, request):
        if not request.url.removeprefix("blob:").startswith(f"{self._url}/"):
            self._faults.append(f"a request to {request.url}")

    def _on_response(self, response):
        self._responses[urlsplit(response.url).path] = response

    def allow_refusals(self, *statuses):
        """Chromium logs every refused request as an error, however well the page handles it."""
        self._expected_statuses.update(statuses)

    def answer(self, path):
        """The API's latest answer to the page at this path."""
        return self._responses[path].json()

    def request(self, path):
        """The JSON that the page last sent to this path."""
        return self._responses[path].request.post_data_json

    def button(self, name, within="body"):
        return self.page.locator(within).get_by_role("button", name=name, exact=True)

    def settle(self):
        expect(self.page.locator(".working")).to_have_count(0)

    def open(self, tab):
        self.page.get_by_role("tab", name=tab, exact=True).click()

    def press(self, name, within="body"):
        self.button(name, within).click()
        self.settle()

    def give_file(self, button, text, name):
        with self.page.expect_file_chooser() as chooser:
            self.button(button).click()
        chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})

    def upload(self, text, name="flow.csv"):
        self.give_file("Choose a file", text, name)
        expect(self.page.locator("#file-name")).to_have_text(name)
        self.settle()

    def load_model(self, text, name="model.json"):
        self.give_file("Load a model", text, name)
        expect(self.page.locator(".loaded")).to_contain_text(name)

    def fit(self):
        self.press("Fit the model")

    def facts(self, section):
        names, values = (self.page.locator(f"{section} .facts {tag}") for tag in ("dt", "dd"))
        return dict(zip(names.all_inner_texts(), values.all_inner_texts(), strict=True))

    def rows(self, title):
        """The cells of a table's body, as text."""
        region = self.page.get_by_role("region", name=title, exact=True)
        return region.locator("tbody").evaluate(
            "body => [...body.rows].map(row => [...row.cells].map(cell => cell.textContent))"
        )

    def downloaded_file(self, section, label):
        with self.page.expect_download() as download:
            self.button(label, section).click()
        return Path(download.value.path())

    def download(self, section, label):
        return self.downloaded_file(section, label).read_text()

    def downloaded_json(self, section):
        return json.loads(self.download(section, "Download JSON"))

    def run_curl(self, section, folder=None, **environment):
        """What the section's command prints."""
        command = self.page.locator(f"{section} .command pre")
        if not command.is_visible():
            self.page.locator(section).get_by_text("curl command").click()
        done = subprocess.run(
            ["sh"],
            input=command.text_content(),
            cwd=folder,
            env={"PATH": os.environ["PATH"], **environment},
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    def await_drawing(self):
        for _ in range(2):  # charts are sized after the first frame's callbacks
            self.page.evaluate("new Promise(requestAnimationFrame)")

    def overflow(self):
        """The pixels by which the page is wider than the window."""
        self.await_drawing()
        return self.page.evaluate("document.documentElement.scrollWidth - innerWidth")

    def overflow_on_a_phone(self):
        """With everything unfolded. The window is left narrow."""
        self.page.set_viewport_size({"width": 320, "height": 640})
        self.page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
        return self.overflow()

    def plotted(self, title):
        """A chart's data: its x values, and then those of each line."""
        return self.page.get_by_role("img", name=f"Chart: {title}").evaluate("area => area.data")
