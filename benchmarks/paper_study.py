"""The simulation study of Cai and Shang, through the HTTP API, beside their published figures."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.serving import local_client, run_jobs
from benchmarks.tables import print_table

Setting = tuple[float, float, float]  # phi(1), phi(2), H
Results = dict[tuple[Setting, str], Any]

SIZES = (100, 1000, 2000)
PARAMETERS = ("phi[1][1]", "phi[2][1]", "hurst")
# Published RMSEs of phi(1), phi(2) and H, at each size.
PUBLISHED = {
    (0.6, 0.8, 0.3): {
        "initial": ((0.1151, 0.1235, 0.2720), (0.0362, 0.0376, 0.1109), (0.0260, 0.0268, 0.1097)),
        "one-step": ((0.0265, 0.0269, 0.0857), (0.0260, 0.0267, 0.0869), (0.0260, 0.0267, 0.0876)),
    },
    (0.6, 0.7, 0.6): {
        "initial": ((0.1151, 0.1235, 0.1472), (0.0286, 0.0314, 0.1148), (0.0211, 0.0229, 0.0872)),
        "one-step": ((0.0228, 0.0238, 0.1011), (0.0217, 0.0231, 0.0821), (0.0260, 0.0229, 0.0832)),
    },
}
# Appendix 4, at n = 1,000: the biases, then the RMSEs.
PUBLISHED_SUBSERIES = {
    (0.7, 0.6, 0.6): ((0.0453, 0.0368, 0.0241), (0.0313, 0.0292, 0.1111)),
    (0.9, 0.6, 0.4): ((-0.0727, -0.0351, 0.0130), (0.0359, 0.0323, 0.0703)),
    (0.5, 0.5, 0.5): ((0.0085, 0.0077, 0.0092), (0.0375, 0.0373, 0.1166)),
}
AT_TRUE_H = " at the true H"
ESTIMATORS: dict[str, dict[str, Any]] = {
    f"GLSE{AT_TRUE_H}": {"method": "initial"},
    "`initial`": {"method": "initial"},
    "`one_step`": {"method": "one_step"},
    "`one_step`, 3 steps": {"method": "one_step", "steps": 3},
    "`mle`": {"method": "mle"},
}
IN_CYCLES = "`initial`, with n cycles"
ON_SUMS = "`one_step` on the cycle sums"
DRAWN = ("`initial`", "`one_step`", "`mle`")


def requests(replications: int, *, on_sums: bool = False) -> dict[tuple[Setting, str], object]:
    """Every job of the study. One seed, so that all estimators see the same paths."""
    studies = [
        (setting, name, fit, SIZES) for setting in PUBLISHED for name, fit in ESTIMATORS.items()
    ]
    for setting in PUBLISHED:
        studies.append((setting, IN_CYCLES, {"method": "initial"}, tuple(2 * n for n in SIZES)))
        if on_sums:
            fit = {"method": "one_step", "likelihood": "aggregate"}
            studies.append((setting, ON_SUMS, fit, SIZES))
    for setting in PUBLISHED_SUBSERIES:
        for name in ("`subseries`", f"`subseries`{AT_TRUE_H}"):
            studies.append((setting, name, {"method": "subseries"}, (1000,)))
    return {
        (setting, name): {
            "model": {"phi": setting[:2], "hurst": setting[2]},
            "sample_sizes": sizes,
            "replications": replications,
            "fit": {"mean": "zero", "sigma": 1}
            | fit
            | ({"hurst": setting[2]} if name.endswith(AT_TRUE_H) else {}),
            "seed": 1,
        }
        for setting, name, fit, sizes in studies
    }


def figures(cell: dict[str, Any], field: str) -> list[Any]:
    by_name = {parameter["name"]: parameter[field] for parameter in cell["parameters"]}
    return [by_name[name] for name in PARAMETERS]


def joined(numbers: Any, form: str = ".3f") -> str:
    return " / ".join("–" if number is None else format(number, form) for number in numbers)


def rmse_rows(results: Results, setting: Setting) -> Iterator[list[str]]:
    def ours(cell: dict[str, Any], name: str) -> str:
        rmse = figures(cell, "rmse")
        text = joined([*rmse[:2], None] if name.endswith(AT_TRUE_H) else rmse)
        return text + (f" ({cell['failures']} failed)" if cell["failures"] else "")

    for name, by_size in PUBLISHED[setting].items():
        yield [f"Paper's {name}", *map(joined, by_size)]
    for (own, name), result in results.items():
        if own == setting:
            yield [name, *(ours(cell, name) for cell in result["cells"])]
    best = results[setting, "`mle`"]["cells"]
    yield ["Cramér–Rao bound", *(joined(figures(cell, "cramer_rao")) for cell in best)]
    yield ["`mle`'s 95% coverage", *(joined(figures(cell, "coverage"), ".1%") for cell in best)]


def subseries_rows(results: Results) -> Iterator[list[str]]:
    for setting, published in PUBLISHED_SUBSERIES.items():
        yield [str(setting), "Paper's", *map(joined, published)]
        for name in ("`subseries`", f"`subseries`{AT_TRUE_H}"):
            (cell,) = results[setting, name]["cells"]
            shown = 2 if name.endswith(AT_TRUE_H) else 3
            yield ["", name, *(joined(figures(cell, field)[:shown]) for field in ("bias", "rmse"))]


def draw_histograms(results: Results, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 6.5), layout="constrained")
    for panel, setting in zip(figure.subfigures(1, 2), PUBLISHED, strict=True):
        panel.suptitle(f"φ = {setting[:2]}, H = {setting[2]}")
        grid = panel.subplots(3, 3, sharex="row")
        for name in DRAWN:
            for row, cell in zip(grid, results[setting, name]["cells"], strict=True):
                row[0].set_ylabel(f"n = {cell['n']:,}")
                for axes, histogram in zip(row, figures(cell, "histogram"), strict=True):
                    edges, counts = histogram["edges"], histogram["counts"]
                    area = (edges[1] - edges[0]) * sum(counts)
                    axes.stairs([count / area for count in counts], edges, label=name.strip("`"))
                    axes.set_yticks([])
        for axes, label in zip(grid[-1], ("φ(1)", "φ(2)", "H"), strict=True):
            axes.set_xlabel(f"error in {label}")
        grid[-1][0].legend(frameon=False, fontsize="small", loc="upper left", handlelength=1)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--picture", type=Path, default=Path("paper-study.png"))
    parser.add_argument("--on-sums", action="store_true", help="add the paper's own, slow, step")
    options = parser.parse_args()
    with local_client() as http:
        bodies = requests(options.replications, on_sums=options.on_sums)
        results = run_jobs(http, "/monte-carlo", bodies)
    for setting in PUBLISHED:
        header = ["", *(f"n = {n:,}" for n in SIZES)]
        print_table(f"RMSE of φ(1) / φ(2) / H at {setting}", header, rmse_rows(results, setting))
    header = ["φ(1), φ(2), H", "", "bias", "RMSE"]
    print_table("The subseries estimator at n = 1,000", header, subseries_rows(results))
    cells = [cell for result in results.values() for cell in result["cells"]]
    print(f"\nFailed fits: {sum(cell['failures'] for cell in cells):,}")
    draw_histograms(results, options.picture)
    print(f"The errors' histograms are in {options.picture}")


if __name__ == "__main__":
    main()
