// What was read: the record's extent, its gaps, and its chart.

import { chart } from "../charts/chart.js";
import { line, strips } from "../charts/marks.js";
import { disclosure, facts, table } from "../ui/dom.js";
import { counted, figure, fixed, formatFor, percent, span } from "../ui/format.js";
import { stepName, stepNoun, timeAxis } from "./calendar.js";

/** Each run of missing values, as its first and last index. */
function gapsIn(values) {
  const gaps = [];
  values.forEach((value, index) => {
    if (value !== null) return;
    if (values[index - 1] === null) gaps.at(-1)[1] = index;
    else gaps.push([index, index]);
  });
  return gaps;
}

function gapTable(series, gaps) {
  const row = ([first, last]) => [
    stepName(series, first),
    stepName(series, last),
    counted(last - first + 1, stepNoun(series)),
  ];
  return table("Gaps", ["From", "To", "Length"], gaps.map(row));
}

export function overview({ series, column, unit, format }) {
  const { values } = series;
  const observed = values.filter((value) => value !== null);
  const missing = values.length - observed.length;
  const gaps = gapsIn(values);
  const x = timeAxis(series, 0, values.length);
  const extreme = (pick) => observed.reduce((a, b) => pick(a, b), observed[0]);
  const range = [extreme(Math.min), extreme(Math.max)];
  const halfStep = (x.values[1] - x.values[0]) / 2;
  const gapRanges = gaps.map(([first, last]) => [
    x.values[first] - halfStep,
    x.values[last] + halfStep,
  ]);
  return [
    facts([
      ["Span", span(0, values.length - 1, (index) => stepName(series, index))],
      [
        "Length",
        counted(values.length, stepNoun(series)) +
          (series.frequency ? "" : `, period ${series.period}`),
      ],
      [
        "Missing",
        missing
          ? `${fixed(missing)} (${percent(missing / values.length, 1)}) in ${counted(gaps.length, "gap")}`
          : "none",
      ],
      ["Range", span(...range, formatFor(range, 5))],
      ["Unit", unit ?? "not stated"],
      ["Read as", format],
    ]),
    chart({
      title: column,
      x,
      y: { label: unit },
      marks: [
        line(null, "series", values, { width: 1 }),
        ...(missing ? [strips("Missing", "gap", gapRanges)] : []),
      ],
      describe: (index) => [
        stepName(series, index),
        values[index] === null ? "missing" : figure(values[index], 7),
      ],
      height: 190,
      zoom: true,
    }),
    missing > 0 && disclosure("List the gaps", () => gapTable(series, gaps)),
  ];
}
