// A forecast's chance of no flow.

import { chart } from "../charts/chart.js";
import { columns } from "../charts/marks.js";
import { percent } from "../ui/format.js";
import { stepName, stepNoun, timeAxis } from "./calendar.js";

/** By lead, or null if each would be shown as 0%. */
export const dryChances = ({ dry_probability: chances }) =>
  chances?.some((chance) => chance >= 0.005) ? chances : null;

export function dryChart(forecast, series) {
  const chances = dryChances(forecast);
  if (!chances) return null;
  const { length } = series.values;
  const { values, ...axis } = timeAxis(series, length - 1, length + chances.length + 1);
  return chart({
    title: `Chance of a dry ${stepNoun(series)}`,
    x: { ...axis, values: values.slice(1, -1), range: [values[0], values.at(-1)] },
    y: { range: [0, 1], tickText: (share) => percent(share) },
    marks: [columns(null, "model", chances, 0.6 * (values[1] - values[0]))],
    describe: (lead) => [stepName(series, length + lead), percent(chances[lead])],
    height: 150,
  });
}
