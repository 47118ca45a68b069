"""The examples of docs/basins.md run as they stand."""

import pandas as pd
import pytest

from tests.basins import invented_basin
from tests.service.test_manual import blocks, shell  # noqa: F401


@pytest.fixture(autouse=True)
def basin_file(tmp_path, monkeypatch):
    sites = invented_basin(2, 25)
    pd.DataFrame({name: s.to_pandas() for name, s in sites.items()}).to_csv(tmp_path / "basin.csv")
    monkeypatch.chdir(tmp_path)


def test_the_requests(shell):  # noqa: F811
    printed = shell(blocks("docs/basins.md", "sh"))
    assert [printed.count(key) for key in ("mean_error", '"first"', "probability")] == [3, 2, 5]


def test_the_library(capsys):
    (example,) = blocks("docs/basins.md", "python")
    exec(example, {})
    printed = capsys.readouterr().out
    assert "required_storage" in printed
    assert "leads 1 to 6 (2)" in printed
