"""The manual's examples run as they stand, and its links and lists are whole."""

import re
import shutil
import subprocess
import warnings

import pytest

from tests.service.processes import ROOT, clean_environment

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


@pytest.fixture
def shell(tmp_path, server):
    """Runs examples after the API page's set-up, in a folder that stands for the checkout."""
    if not (shutil.which("curl") and shutil.which("jq")):
        pytest.skip("needs curl and jq")
    (tmp_path / "service").symlink_to(ROOT / "service")

    def run(examples):
        script = "".join([blocks("docs/api.md", "sh")[0], *examples])
        # With --fail, so that a refusal is not mistaken for a result.
        script = script.replace("localhost:8000", server.url).replace("curl -sS -F", "curl -fsS -F")
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script],
            cwd=tmp_path,
            env=clean_environment() | {"no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def python(tmp_path, monkeypatch, capsys):
    """Runs a page's Python in a folder that stands for the checkout, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(page):
        if not (tmp_path / "service").exists():
            (tmp_path / "service").symlink_to(ROOT / "service")
        with warnings.catch_warnings():
            exec("".join(blocks(page, "python")), {})
        return capsys.readouterr().out

    return run


def test_the_readme_fits_the_example(shell):
    assert '"intervals"' in shell(b for b in blocks("README.md", "sh") if b.startswith("curl"))


def test_the_api_page(shell):
    assert '"method": "mle"' in shell(blocks("docs/api.md", "sh")[1:])


def test_the_diagnostics_page(shell):
    assert "p_value" in shell(blocks("docs/diagnostics.md", "sh"))


def test_the_outlooks_page(shell, python):
    assert '"pit_histogram"' in shell(blocks("docs/outlooks.md", "sh"))
    assert "% of median" in python("docs/outlooks.md")


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_python_goes_from_a_file_to_a_table_and_a_plot(python, tmp_path, page):
    shutil.copy(ROOT / "service/examples/delaware.csv", tmp_path)
    assert "2025-12-01" in python(page)
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")


def test_the_forecasting_page(shell, tmp_path, data_dir):
    shutil.copy(data_dir / "series/oregon_div9_southeast_pdsi_monthly.csv", tmp_path / "pdsi.csv")
    printed = shell(blocks("docs/forecasting.md", "sh"))
    criteria = re.findall(r'^\["\w+",\[.*?\]\],[\d.]+,([\d.]+),.*null\]$', printed, re.M)
    page = (ROOT / "docs/forecasting.md").read_text()
    assert [f"| {float(bic):.1f} |" in page for bic in criteria] == [True] * 3


def test_the_ensembles_page(shell, tmp_path):
    printed = shell(blocks("docs/ensembles.md", "sh"))
    assert "required_storage" in printed
    assert "hurst_prior" in printed
    assert len((tmp_path / "ensemble.csv").read_text().splitlines()) == 1201


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor


def test_every_error_and_warning_code_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    sources = [
        file for package in ("pfar_engine", "service") for file in ROOT.glob(f"{package}/**/*.py")
    ]
    code = "".join(file.read_text() for file in sources)
    codes = set(re.findall(r'(?:PfarError|Notice)\(\s*"([a-z-]+)"', code))
    assert len(codes) > 50
    assert {code for code in codes if f"`{code}`" not in manual} == set()
