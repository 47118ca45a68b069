// A finished study: one parameter at a time, as a table and as histograms of the errors.

import { wholeTicks } from "../charts/axes.js";
import { chart, chartGrid } from "../charts/chart.js";
import { columns, rules } from "../charts/marks.js";
import { disclosure, element, facts, note, table, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { METHOD_NAMES, capitalised, counted, figure, fixed, percent, span } from "../ui/format.js";
import { setChoices } from "../ui/forms.js";

function parameterName(name) {
  if (name === "hurst") return "Hurst index H";
  const [kind, season] = name.split(/[[\]]/);
  return `${kind === "phi" ? "φ" : capitalised(kind)} of season ${season}`;
}

function scoreTable(entries) {
  const withError = (value, error) => [
    fixed(value, 4),
    error !== null && element("span.aside", ` ± ${fixed(error, 4)}`),
  ];
  const row = ({ cell, parameter }) => [
    METHOD_NAMES[cell.method],
    fixed(cell.n),
    withError(parameter.bias, parameter.bias_standard_error),
    withError(parameter.rmse, parameter.rmse_standard_error),
    fixed(parameter.cramer_rao, 4),
    percent(parameter.coverage, 1),
    cell.failures ? element("strong.flag", fixed(cell.failures)) : "0",
  ];
  const headings = [
    "Method",
    "n",
    "Bias",
    "RMSE",
    "Cramér–Rao bound",
    "95% intervals that held",
    "Failed fits",
  ];
  return table("Errors", headings, entries.map(row));
}

function histogram({ cell, parameter }, reach) {
  const { edges, counts } = parameter.histogram;
  const title = `${METHOD_NAMES[cell.method]}, n = ${fixed(cell.n)}`;
  if (!counts.length) return note(`${title}: every fit failed.`);
  const values = counts.map((_, bin) => (edges[bin] + edges[bin + 1]) / 2);
  return chart({
    title,
    x: { values, label: "Estimate minus truth", range: [-reach, reach] },
    y: { label: "Fits", ticks: (min, max, pixels) => wholeTicks(min, max, pixels, 28) },
    marks: [
      columns(null, "band-inner", counts, edges[1] - edges[0]),
      rules(null, "model", { x: [0] }),
    ],
    describe: (bin) => [
      span(edges[bin], edges[bin + 1], (edge) => figure(edge, 3)),
      counted(counts[bin], "fit"),
    ],
    height: 170,
  });
}

/** A row for each size. Its methods share an axis, so that their spreads can be compared. */
function histograms(entries) {
  const sizes = [...new Set(entries.map(({ cell }) => cell.n))];
  return sizes.map((n) => {
    const row = entries.filter(({ cell }) => cell.n === n);
    const reach =
      1.05 * Math.max(...row.flatMap(({ parameter }) => parameter.histogram.edges.map(Math.abs)));
    return chartGrid(row.map((entry) => histogram(entry, reach)));
  });
}

function parameterView(cells) {
  const view = element("div.result");
  const select = element("select");
  function show() {
    const entries = cells.map((cell) => ({
      cell,
      parameter: cell.parameters.find(({ name }) => name === select.value),
    }));
    view.replaceChildren(
      scoreTable(entries),
      note(
        "± is the Monte Carlo standard error, and n counts observations. The bound is the least RMSE of an unbiased estimator ",
        "in large samples. One-step uses the whole series here, not the cycle sums, so its figures differ from the paper's tables.",
      ),
      ...histograms(entries),
    );
  }
  setChoices(
    select,
    cells[0].parameters.map((each) => [
      each.name,
      `${parameterName(each.name)} (true value ${figure(each.true)})`,
    ]),
  );
  select.onchange = show;
  show();
  return [element("div.fields", element("label.wide", "Errors in", select)), view];
}

function failureReasons(cells) {
  const reasons = cells.flatMap(({ method, n, failure_reasons: found }) =>
    found.map(({ count, example }) =>
      element(
        "li",
        `${METHOD_NAMES[method]}, n = ${fixed(n)}, ${counted(count, "fit")}: ${example}`,
      ),
    ),
  );
  return reasons.length > 0 && disclosure("Why fits failed", () => element("ul", reasons));
}

export function studyResults(answer) {
  const { cells, replications, seed, warnings } = answer.result;
  const { model, fit } = answer.call.body;
  return [
    warningList(warnings),
    failureReasons(cells),
    facts([
      ["True φ", model.phi.join(", ")],
      ["True H", `${model.hurst}`],
      ["Mean and sigma", fit ? "known" : "estimated"],
      ["Replications", fixed(replications)],
      ["Seed", `${seed}`],
    ]),
    parameterView(cells),
    exportBar("study", answer),
  ];
}
