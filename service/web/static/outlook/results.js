// An outlook: the season's total, the fan against the historical range, and what moved it.

import { chart } from "../charts/chart.js";
import { band, line } from "../charts/marks.js";
import { dayName, stepName, stepNoun, timeAxis } from "../record/calendar.js";
import { dryChart } from "../record/dry_steps.js";
import { forecastTable } from "../record/forecast.js";
import { disclosure, element, note, table, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { counted, figure, fixed, formatFor, percent, span } from "../ui/format.js";

export const PROBABILITIES = [0.1, 0.3, 0.5, 0.7, 0.9];

const ofMedian = (share) => (share === null ? "–" : `${fixed(share)}%`);

function verdict(total, { series }, unit, format) {
  const { exceedance, history, terciles, observed, percent_of_median: share } = total;
  const middle = exceedance.find(({ probability }) => probability === 0.5).value;
  return element(
    "div.verdict",
    element("h3", span(total.start, total.end, dayName)),
    element("p.estimate", element("strong", format(middle)), element("span", ` ${unit}`)),
    element(
      "p",
      `With the record up to ${stepName(series, series.values.length - 1)}, the total is as likely to be above this as below. `,
      share !== null &&
        `It is ${ofMedian(share)} of the median of ${counted(history.n_years, "past year")}, ${format(history.median)}. `,
      total.first_lead < 1 && `It includes ${format(observed)} that the record already holds.`,
    ),
    terciles &&
      element(
        "p",
        `The chance of a season in the lowest third of past years is ${percent(terciles.lower)}, `,
        `in the middle third ${percent(terciles.middle)}, and in the highest ${percent(terciles.upper)}.`,
      ),
  );
}

function exceedanceTable({ exceedance }, unit, format) {
  const row = ({ probability, value, percent_of_median: share }) => [
    percent(probability),
    format(value),
    ofMedian(share),
  ];
  return table(
    "Exceedance",
    ["Chance of more than", `Total, in ${unit}`, "Of the median"],
    exceedance.map(row),
  );
}

function fanChart({ quantiles, history }, { series, unit }) {
  const { length } = series.values;
  const horizon = quantiles[0].values.length;
  const past = series.values.slice(-Math.max(2, Math.round(series.period / 2)));
  const first = length - past.length;
  const blank = past.map(() => null);
  // The fan opens from the last value, if that was observed.
  const [lowest, low, median, high, highest] = quantiles.map(({ values }) => [
    ...blank.slice(1),
    past.at(-1),
    ...values,
  ]);
  const [least, usual, most] = ["minimum", "median", "maximum"].map((name) => [
    ...blank,
    ...history[name],
  ]);
  const x = timeAxis(series, first, length + horizon);
  const describeFuture = (index) => {
    const format = formatFor([lowest[index], highest[index]], 3);
    return [
      `Median ${format(median[index])}`,
      `80%: ${span(lowest[index], highest[index], format)}`,
      `Past years: ${span(least[index], most[index], format)}`,
    ];
  };
  return chart({
    title: "The forecast against past years",
    x: { ...x, range: [x.values[0], x.values.at(-1) + (x.values[1] - x.values[0]) / 2] },
    y: { label: unit },
    marks: [
      line("Observed", "text", [...past, ...Array(horizon).fill(null)], { width: 1.5 }),
      band("Range of past years", "history", least, most),
      line("Their median", "muted", usual, { dashed: true }),
      band("80% interval", "band", lowest, highest),
      band("40% interval", "band-inner", low, high),
      line("Median", "series", median, { width: 2 }),
    ],
    describe: (index) => [
      stepName(series, first + index),
      ...(index < past.length ? [figure(past[index], 7)] : describeFuture(index)),
    ],
    height: 280,
  });
}

function effectView({ covariates, totals: [{ exceedance }] }, { series }, unit) {
  const largest = Math.max(...covariates.map(({ total_effects: [effect] }) => Math.abs(effect)));
  const format = formatFor([-largest, largest], 2);
  // An effect that is small beside the forecast's own spread gets a small bar.
  const reach = Math.max(largest, Math.abs(exceedance.at(-1).value - exceedance[0].value) / 4);
  const row = ({ name, used, total_effects: [effect], known_leads: known }) => {
    const bar = element(effect < 0 ? "span.lowered" : "span.raised");
    bar.style.width = `${reach ? (50 * Math.abs(effect)) / reach : 0}%`;
    const ahead = `known ${counted(known, stepNoun(series))} past the record`;
    return [
      [name, known > 0 && element("span.aside", ` ${ahead}`)],
      used ? `${effect > 0 ? "+" : ""}${format(effect)}` : "not used",
      element("span.effect", { "aria-hidden": true }, bar),
    ];
  };
  return element(
    "div.result",
    element("h3", "What moved the forecast"),
    table(
      "What moved the forecast",
      ["Covariate", `Effect, in ${unit}`, "Down or up"],
      covariates.map(row),
    ),
    note(
      "Each is the forecast, less what it would be had that covariate been normal.",
      covariates.some(({ used }) => !used) && " One that is not used added nothing in past years.",
    ),
  );
}

export function outlookResults(answer, record, unit) {
  const { result, call } = answer;
  const [total] = result.totals;
  const format = formatFor(
    total.exceedance.map(({ value }) => value),
    3,
  );
  const effects = result.covariates.length
    ? effectView(result, record, unit)
    : note("With no covariates, only the record's own recent values moved this forecast.");
  return [
    warningList(result.warnings),
    element(
      "div.beside",
      verdict(total, record, unit, format),
      exceedanceTable(total, unit, format),
    ),
    call.body.model &&
      note(
        "The loaded model's parameters are taken as exact, so these ranges tend to be a little narrow.",
      ),
    element(
      result.covariates.length ? "div.beside.from-top" : "div.result",
      fanChart(result, record),
      effects,
    ),
    dryChart(result, record.series),
    disclosure(`Show each ${stepNoun(record.series)} as a table`, () =>
      forecastTable(result, record),
    ),
    exportBar(
      "outlook",
      answer,
      [{ label: "Forecast as CSV", name: "outlook", ...call }],
      () => result.model,
    ),
  ];
}
