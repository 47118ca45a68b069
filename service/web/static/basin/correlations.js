// The cross-correlations of each pair of sites: observed against simulated.

import { chart, chartGrid } from "../charts/chart.js";
import { bars, diagonal, dots } from "../charts/marks.js";
import { cycleNoun, stepNoun } from "../record/calendar.js";
import { disclosure, element, note, table } from "../ui/dom.js";
import { capitalised, fixed, span } from "../ui/format.js";

const isInside = ({ observed, lower, upper }) => lower <= observed && observed <= upper;
const text = (value) => fixed(value, 2);

function titleOf(scale, calendar) {
  const [step, year] = [stepNoun(calendar), cycleNoun(calendar)];
  const titles = {
    step: `Same ${step}`,
    annual: `Totals of a ${year}`,
    five_year: `Totals of five ${year}s`,
  };
  return titles[scale] ?? capitalised(scale.replaceAll("_", " "));
}

function scatter(title, unsorted) {
  const lowest = unsorted.reduce(
    (least, { observed, lower }) => Math.min(least, observed, lower),
    0.9,
  );
  const range = [Math.floor(10 * lowest - 0.1) / 10, 1.01];
  const pairs = unsorted.toSorted((a, b) => a.observed - b.observed);
  const pick = (name, isWanted = () => true) =>
    pairs.map((pair) => (isWanted(pair) ? pair[name] : null));
  const size = pairs.length > 50 ? 4 : 7;
  const outside = pick("simulated", (pair) => !isInside(pair));
  return chart({
    title,
    x: { values: pick("observed"), label: "Observed correlation", range },
    y: { label: "Simulated", range },
    marks: [
      bars("90% band", "band", pick("lower"), pick("upper"), ((range[1] - range[0]) * size) / 400),
      diagonal(null, "muted"),
      dots(null, "series", pick("simulated", isInside), size),
      ...(pairs.every(isInside) ? [] : [dots("Outside", "alarm", outside, size)]),
    ],
    describe: (index) => {
      const { first, second, observed, simulated, lower, upper } = pairs[index];
      return [
        `${first} and ${second}`,
        `Observed ${text(observed)}`,
        `Simulated ${text(simulated)} (${span(lower, upper, text)})`,
      ];
    },
    height: 270,
  });
}

export function correlationView({ correlations, long_run: longRun }, calendar) {
  const scales = correlations.filter(({ pairs }) => pairs.length);
  if (!scales.length) return [note("No two sites share enough values to give a correlation.")];
  const summary = ({ scale, pairs, mean_error: error, mean_absolute_error: size }) => [
    titleOf(scale, calendar),
    `${fixed(pairs.filter(isInside).length)} of ${fixed(pairs.length)}`,
    fixed(error, 3),
    fixed(size, 3),
  ];
  const pairRows = ({ scale, pairs }) =>
    pairs.map((pair) => [
      `${pair.first} and ${pair.second}`,
      titleOf(scale, calendar),
      isInside(pair)
        ? text(pair.observed)
        : element("strong.flag", `${text(pair.observed)} outside`),
      text(pair.simulated),
      span(pair.lower, pair.upper, text),
    ]);
  return [
    note(
      "Each dot is a pair of sites. On the dashed line, they move together in the synthetic basins as they do in the records. ",
      "Below it they do so less, which understates droughts that strike both. ",
      longRun &&
        `Across the synthetic basins, the sites' long-run means correlate at ${text(longRun.simulated)}; the records' years do at ${text(longRun.observed)}.`,
    ),
    chartGrid(scales.map(({ scale, pairs }) => scatter(titleOf(scale, calendar), pairs))),
    table(
      "Correlations",
      ["Correlation of", "Pairs in band", "Mean error", "Mean size of error"],
      scales.map(summary),
    ),
    disclosure("Show the pairs as a table", () =>
      table(
        "Pairs",
        ["Sites", "Correlation of", "Observed", "Simulated", "90% band"],
        scales.flatMap(pairRows),
      ),
    ),
  ];
}
