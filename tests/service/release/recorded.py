"""What release 1.0.0 wrote, and how today's replies are held to it."""

import gzip
import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("1.0.0")


def content(name):
    return gzip.decompress((FOLDER / f"{name}.gz").read_bytes())


def document(name):
    return json.loads(content(name))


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
