// A few synthetic records beside the real one.

import { chart } from "../charts/chart.js";
import { line } from "../charts/marks.js";
import { cycleNoun, stepName, timeAxis } from "../record/calendar.js";
import { element, note } from "../ui/dom.js";
import { figure } from "../ui/format.js";

/** The mean of the `width` steps up to each one, or null where one of them is missing. */
function runningMeans(values, width) {
  let [sum, run] = [0, 0];
  return values.map((value, index) => {
    if (value === null) [sum, run] = [0, 0];
    else sum += value - (++run > width ? values[index - width] : 0);
    return run >= width ? sum / width : null;
  });
}

/** One chart a record, all on one scale. `record` is null if there is none to compare. */
export function samplePaths({ paths, model }, calendar, record) {
  const x = timeAxis(calendar, 0, paths[0].length);
  const rows = paths.map((values, index) => [`Synthetic record ${index + 1}`, values, "series"]);
  if (record) rows.unshift(["The record", record.series.values, "model"]);
  const known = rows.flatMap(([, values]) => values).filter((value) => value !== null);
  const range = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b)));
  if (range[0] > 0 && range[0] < range[1] / 4) range[0] = 0;
  const width = calendar.period === 1 ? 5 : calendar.period;
  const meanName = `${calendar.period === 1 ? 5 : 1}-${cycleNoun(calendar)} mean`;
  const draw = ([title, values, colour], row) =>
    chart({
      title,
      x,
      y: { label: record?.unit ?? model.unit, range },
      marks: [
        line(null, colour, values, { width: 0.75 }),
        line(row === 0 && meanName, "text", runningMeans(values, width), { width: 1.5 }),
      ],
      describe: (index) => [stepName(calendar, index), figure(values[index])],
      height: 150,
      zoom: true,
    });
  return [
    note(
      "Each synthetic record is a history that could have happened. None is a forecast for its dates.",
    ),
    element("div.pairs", element("div.charts", rows.map(draw))),
  ];
}
