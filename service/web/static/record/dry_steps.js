// A forecast's chance of no flow.

import { chart } from "../charts/chart.js";
import { columns } from "../charts/marks.js";
import { percent } from "../ui/format.js";
import { stepName, stepNoun, timeAxis } from "./calendar.js";

const LEAST_TO_DRAW = 0.05;

/** By lead, or null if each would be shown as 0%. */
export const dryChances = ({ dry_probability: chances }) =>
  chances?.some((chance) => chance >= 0.005) ? chances : null;

export function dryChart(forecast, series) {
  const chances = dryChances(forecast);
  if (!chances?.some((chance) => chance >= LEAST_TO_DRAW)) return null;
  const { length } = series.values;
  const { values, ...axis } = timeAxis(series, length - 1, length + chances.length + 1);
  const half = (values[1] - values[0]) / 2;
  return chart({
    title: `Chance of a dry ${stepNoun(series)}`,
    x: { ...axis, values: values.slice(1, -1), range: [values[1] - half, values.at(-2) + half] },
    y: { range: [0, 1], tickText: (share) => percent(share) },
    marks: [columns(null, "model", chances, 1.2 * half)],
    describe: (lead) => [stepName(series, length + lead), percent(chances[lead])],
    height: 150,
  });
}
