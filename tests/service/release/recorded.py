"""What each release wrote, and how today's replies are held to it."""

import gzip
import json
from pathlib import Path

import pytest

RELEASES = ("1.0.0", "1.1.0")


def folder(release):
    return Path(__file__).with_name(release)


def content(release, name):
    return gzip.decompress((folder(release) / f"{name}.gz").read_bytes())


def document(release, name):
    return json.loads(content(release, name))


def by_release(items_of):
    """Test parameters: a release, and each of its recorded calls."""
    return [
        pytest.param(release, item, id=f"{release}{item['path']}")
        for release in RELEASES
        for item in items_of(release)
    ]


def assert_holds(today, recorded, tolerance=0.0, where=""):
    """Every recorded field is still there with its value. Objects may have gained fields."""
    if isinstance(recorded, dict):
        for name, value in recorded.items():
            assert name in today, f"{where}/{name} is gone"
            assert_holds(today[name], value, tolerance, f"{where}/{name}")
    elif isinstance(recorded, list):
        assert len(today) == len(recorded), where
        for index, pair in enumerate(zip(today, recorded, strict=True)):
            assert_holds(*pair, tolerance, f"{where}/{index}")
    elif isinstance(recorded, float):
        assert today == pytest.approx(recorded, rel=tolerance, abs=tolerance), where
    else:
        assert today == recorded, where
