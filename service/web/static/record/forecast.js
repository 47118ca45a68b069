// A fan chart that continues the record.

import { compute } from "../api/jobs.js";
import { chart } from "../charts/chart.js";
import { band, line, rules } from "../charts/marks.js";
import { disclosure, note, table, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { counted, figure, formatFor, percent, span } from "../ui/format.js";
import { numberOf } from "../ui/forms.js";
import { stepName, stepNoun, timeAxis } from "./calendar.js";
import { dryChances, dryChart } from "./dry_steps.js";
import { followFit } from "./follower.js";

const HORIZONS = { annual: 10, quarterly: 8, monthly: 24, dekadal: 18, weekly: 26, daily: 60 };
const PROBABILITIES = [0.05, 0.25, 0.5, 0.75, 0.95];

function adapt({ horizon }, { series }) {
  horizon.value = HORIZONS[series.frequency] ?? Math.min(Math.max(2 * series.period, 10), 60);
}

function request({ record, options, fit }, { horizon, source }, task) {
  const from = { fit: { fit: options }, model: { model: fit.model }, automatic: {} }[source];
  // No paths are drawn. The seed is given only so that the whole response can be repeated.
  const body = {
    horizon: numberOf(horizon),
    ...from,
    probabilities: PROBABILITIES,
    seed: 0,
    series: record.series,
  };
  return compute("/forecast", body, task);
}

function fanChart({ quantiles }, { series, unit }) {
  const length = series.values.length;
  const horizon = quantiles[0].values.length;
  const first = Math.max(0, length - Math.max(3 * horizon, 30));
  const past = series.values.slice(first);
  // The fan opens from the last value, if that was observed.
  const lead = [...past.slice(1).fill(null), past.at(-1)];
  const [lowest, low, median, high, highest] = quantiles.map(({ values }) => [...lead, ...values]);
  const x = timeAxis(series, first, length + horizon);
  const describeFuture = (index) => {
    const format = formatFor([lowest[index], highest[index]]);
    return [
      `Median ${format(median[index])}`,
      `50%: ${span(low[index], high[index], format)}`,
      `90%: ${span(lowest[index], highest[index], format)}`,
    ];
  };
  return chart({
    title: `The ${counted(horizon, stepNoun(series))} after ${stepName(series, length - 1)}`,
    x,
    y: { label: unit },
    marks: [
      line("Observed", "text", [...past, ...Array(horizon).fill(null)], { width: 1.5 }),
      line("Median", "series", median, { width: 2 }),
      band("90% interval", "band", lowest, highest),
      band("50% interval", "band-inner", low, high),
      rules(null, "muted", { x: [x.values[past.length - 1]] }),
    ],
    describe: (index) => [
      stepName(series, first + index),
      ...(index < past.length ? [figure(past[index], 7)] : describeFuture(index)),
    ],
    height: 280,
  });
}

export function forecastTable(forecast, { series }) {
  const { mean, quantiles } = forecast;
  const dry = dryChances(forecast);
  const format = formatFor(quantiles.flatMap(({ values }) => values));
  const rows = mean.map((value, lead) => [
    stepName(series, series.values.length + lead),
    format(value),
    ...quantiles.map(({ values }) => format(values[lead])),
    ...(dry ? [percent(dry[lead])] : []),
  ]);
  const headings = ["Step", "Mean", ...quantiles.map(({ probability }) => percent(probability))];
  return table("Forecast", dry ? [...headings, "Chance of being dry"] : headings, rows);
}

function render(answer, { record }) {
  const { result, call } = answer;
  return [
    warningList(result.warnings),
    fanChart(result, record),
    note(
      `Each interval is for a single ${stepNoun(record.series)}, and rests on this record alone. `,
      call.body.model
        ? "It leaves out the uncertainty of the parameters, so it tends to be too narrow."
        : "It includes the uncertainty of the parameters.",
    ),
    dryChart(result, record.series),
    disclosure("Show as a table", () => forecastTable(result, record)),
    exportBar("forecast", answer),
  ];
}

export const forecastPanel = () =>
  followFit("forecast", { working: "Forecasting…", adapt, request, render });
