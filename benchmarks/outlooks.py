"""Skill at the Water Supply Forecast Rodeo's 26 sites, by the protocol in docs/outlooks.md.

ARGS may name further variants to run, on the sites that did not choose the rule's constants:
`short_memory`, `noise` and `flow_alone`.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import print_table
from pfar_engine import PfarWarning, forecast, hindcast
from service.examples import BASIN_FILE

MONTHS, LEVELS = [1, 2, 3, 4], [0.1, 0.5, 0.9]
COLUMNS = ["1 Jan", "1 Feb", "1 Mar", "1 Apr"]
TARGETS, REFERENCE = range(2004, 2024), range(1994, 2024)
PUBLISHED = {
    "rfc_official": "River Forecast Centers",
    "nrcs": "NRCS",
    "wsf_rodeo_3place": "The Rodeo's best entry",
}
VARIANTS = {"short_memory": {"hurst": 0.5}}


def table(*path: str, **options) -> pd.DataFrame:
    folder = os.environ.get("PFAR_TEST_DATA")
    if not folder:
        sys.exit("Set PFAR_TEST_DATA to the folder of records that docs/records.md describes.")
    return pd.read_csv(Path(folder, "outlooks", *path), index_col=0, **options)


def score(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The CRPS of three equally likely values."""
    pairs = np.abs(quantiles[..., None] - quantiles[..., None, :]).mean(axis=(-1, -2))
    return np.abs(quantiles - observed[..., None]).mean(axis=-1) - pairs / 2


def judge(site: str, variant: str = "") -> tuple[np.ndarray, np.ndarray, float]:
    """Skill and coverage by issue month, and the seconds taken."""
    season = table("seasons.csv").loc[site, ["season_start_month", "season_end_month"]]
    record = table("sites", f"{site}.csv", parse_dates=True)["1989-10":"2023-09"]
    covariates = record[["swe", "precip"]].assign(oni=table("oni.csv", parse_dates=True).value)
    if variant == "noise":
        covariates["noise"] = np.random.default_rng(list(site.encode())).normal(size=len(record))
    inputs = {"covariates": covariates, "accumulate_from": {"precip": 10}}
    began = time.process_time()
    past = hindcast(
        record.flow,
        MONTHS,
        tuple(season),
        first_year=TARGETS[0],
        probabilities=LEVELS,
        **({} if variant == "flow_alone" else inputs),
        **VARIANTS.get(variant, {}),
    )
    seconds = time.process_time() - began
    quantiles = np.reshape([each.quantiles for each in past.forecasts], (len(TARGETS), 4, 3))
    volumes = table("volumes.csv").loc[site].set_index("year").volume[REFERENCE]
    observed = volumes[TARGETS].to_numpy()[:, None]
    climate = np.array([[volumes.drop(year).quantile(LEVELS)] for year in TARGETS])
    skill = 1 - score(quantiles, observed).mean(axis=0) / score(climate, observed).mean()
    inside = (quantiles[..., 0] <= observed) & (observed <= quantiles[..., 2])
    return skill, inside.mean(axis=0), seconds


def run(sites: list[str], variant: str = "") -> tuple[pd.DataFrame, pd.DataFrame, list[float]]:
    skill, coverage, seconds = zip(*(judge(site, variant) for site in sites), strict=True)
    return pd.DataFrame(skill, sites, MONTHS), pd.DataFrame(coverage, sites, MONTHS), seconds


def one_forecast_seconds() -> float:
    basin = pd.read_csv(str(BASIN_FILE), comment="#", index_col=0, parse_dates=True)
    inputs = {"covariates": basin.drop(columns="flow"), "accumulate_from": {"rain": 10}}
    times = []
    for _ in range(4):
        began = time.process_time()
        forecast(basin.flow, 12, totals=[("2025-04", "2025-07")], **inputs)
        times.append(time.process_time() - began)
    return float(np.median(times[1:]))


def main() -> None:
    warnings.simplefilter("ignore", PfarWarning)
    single, sites = one_forecast_seconds(), list(table("seasons.csv").index)
    skill, coverage, seconds = run(sites)
    rows = [
        ["PFAR", len(sites), *skill.median()],
        ["on the sites that chose its constants", len(sites[::2]), *skill[::2].median()],
        ["on the others", len(sites[1::2]), *skill[1::2].median()],
    ]
    published = table("published_skill.csv").reset_index()
    by_site = {"PFAR": skill}
    for method, name in PUBLISHED.items():
        own = published[published.method == method]
        theirs = by_site[name] = own.pivot(index="site_id", columns="issue_month", values="crpss")
        ours = skill.loc[theirs.index].where(theirs.notna())
        rows.append([name, len(theirs), *theirs.median()])
        rows.append(["PFAR on those sites", len(theirs), *ours.median()])
        rows.append(["sites where PFAR is ahead", len(theirs), *(ours > theirs).sum()])
    rows.append(["80% coverage", f"{coverage.mean().mean():.1%}", *_percents(coverage)])
    print_table("Median skill", ["", "sites", *COLUMNS], rows)

    def cell(site: str, month: int) -> str:
        values = (each[month].get(site, np.nan) for each in by_site.values())
        return " ".join("–" if np.isnan(value) else f"{value:.2f}" for value in values)

    lines = ([site, *(cell(site, month) for month in MONTHS)] for site in sites)
    print_table(f"Skill by site: {', '.join(by_site)}", ["", *COLUMNS], lines)
    print(f"\nOne forecast, 40 years and three covariates: {single:.2f} s")
    print(f"A site's hindcast: median {np.median(seconds):.1f} s, slowest {max(seconds):.1f} s")

    for variant in sys.argv[1:]:
        other, covered, _ = run(sites[1::2], variant)
        ratio = (1 - other) / (1 - skill[1::2])
        rows = [["median skill", *other.median()], ["mean score ratio to PFAR's", *ratio.mean()]]
        print_table(variant, ["", *COLUMNS], [*rows, ["80% coverage", *_percents(covered)]])


def _percents(shares: pd.DataFrame) -> list[str]:
    return [f"{share:.1%}" for share in shares.mean()]


if __name__ == "__main__":
    main()
