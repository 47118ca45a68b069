// Means, sigmas and coefficients by season, with their intervals.

import { chart, chartGrid } from "../charts/chart.js";
import { band, bars, dots, line, rules } from "../charts/marks.js";
import { disclosure, element, note, table } from "../ui/dom.js";
import { counted, fixed, formatFor, span, transformName } from "../ui/format.js";
import { Panel } from "../ui/panel.js";
import { seasonAxis, seasonName, stepNoun } from "./calendar.js";

const MOST_SEASONS_AS_DOTS = 24;

/** Each kind of parameter, with an estimate and an interval a season. A lag may be absent. */
function kindsOf({ model, intervals }) {
  const order = Math.max(...model.phi.map((lags) => lags.length));
  const scaled = (name, title) => ({
    title,
    values: model[name],
    ends: intervals[name],
    format: formatFor(intervals[name].flatMap(({ lower, upper }) => [lower, upper])),
  });
  const coefficient = (_, lag) => ({
    title: `Coefficient φ, lag ${lag + 1}`,
    values: model.phi.map((lags) => lags[lag] ?? null),
    ends: intervals.phi.map((lags) => lags[lag]),
    format: (value) => fixed(value, 3),
    isCoefficient: true,
  });
  return [
    ...Array.from({ length: order }, coefficient),
    scaled("mean", "Mean"),
    scaled("sigma", "Sigma"),
  ];
}

const intervalText = ({ ends, format }, index) =>
  ends[index] ? span(ends[index].lower, ends[index].upper, format) : "";

function seasonalChart(series, kind) {
  const { title, values, ends, format } = kind;
  const [lower, upper] = ["lower", "upper"].map((end) =>
    ends.map((interval) => interval?.[end] ?? null),
  );
  const marks =
    series.period > MOST_SEASONS_AS_DOTS
      ? [band(null, "band", lower, upper), line(null, "series", values)]
      : [bars(null, "band-inner", lower, upper, series.period / 60), dots(null, "series", values)];
  if (kind.isCoefficient) marks.push(rules(null, "muted", { y: [0] }));
  const describe = (index) => [
    seasonName(series, index + 1),
    format(values[index]),
    intervalText(kind, index),
  ];
  return chart({ title, x: seasonAxis(series), marks, describe, height: 190 });
}

function seasonalTable(series, kinds) {
  const cell = (kind, index) => [
    kind.format(kind.values[index]),
    element("span.aside", ` ${intervalText(kind, index)}`),
  ];
  const rows = kinds[0].values.map((_, index) => [
    seasonName(series, index + 1),
    ...kinds.map((kind) => cell(kind, index)),
  ]);
  return table("Parameters by season", ["Season", ...kinds.map((kind) => kind.title)], rows);
}

function render({ fit, record: { series } }) {
  const { model, harmonics } = fit;
  const kinds = kindsOf(fit);
  const scale =
    model.transform.kind === "none"
      ? "in the record's units"
      : `on the transformed scale (${transformName(model.transform)})`;
  const explanation = note(
    `Estimates with 95% intervals. φ is how much of an earlier ${stepNoun(model)}'s departure from the mean carries over, `,
    `and sigma is the size of the new noise. The mean and sigma are ${scale}.`,
    harmonics !== null && ` The seasons are described by ${counted(harmonics, "harmonic")}.`,
  );
  if (model.period === 1) {
    const rows = kinds.map((kind) => [
      kind.title,
      kind.format(kind.values[0]),
      intervalText(kind, 0),
    ]);
    return [explanation, table("Parameters", ["Parameter", "Estimate", "95% interval"], rows)];
  }
  return [
    explanation,
    chartGrid(kinds.map((kind) => seasonalChart(series, kind))),
    disclosure("Show as a table", () => seasonalTable(series, kinds)),
  ];
}

export function parametersPanel() {
  const panel = new Panel("parameters");
  return (fitted) => panel.show(fitted ? render(fitted) : []);
}
