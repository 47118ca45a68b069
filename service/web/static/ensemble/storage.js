// The storage that a reservoir needs, against the demand on it.

import { chart } from "../charts/chart.js";
import { band, line, rules } from "../charts/marks.js";
import { stepNoun } from "../record/calendar.js";
import { VOLUMES, volumeKind } from "../record/units.js";
import { disclosure, element, note, table } from "../ui/dom.js";
import { figure, formatFor, percent, span } from "../ui/format.js";

const DAYS_A_YEAR = 365.25;
const STEP_DAYS = { weekly: 7, daily: 1 };

/** The API's storage is in the record's unit × steps. A known flow is shown as a volume. */
function scaleOf({ series, unit }) {
  const volume = series.frequency && VOLUMES[volumeKind(unit)];
  if (!volume) return { unit: `${unit ?? "record's unit"} × ${stepNoun(series)}s`, factor: 1 };
  const days = STEP_DAYS[series.frequency] ?? DAYS_A_YEAR / series.period;
  return { unit: volume.unit, factor: volume.factor * days };
}

function headline({ storage, demand, storage_curve: curve }, record, { unit, factor }) {
  if (!storage) return null;
  // Another seed would change the second figure, so more than three would mislead.
  const text = (value) => figure(Number((value * factor).toPrecision(3)), 3);
  const share = curve ? `, or ${percent(demand / curve.demand.at(-1))} of the mean` : "";
  return element(
    "div.verdict",
    element("p.estimate", element("strong", text(storage.upper)), element("span", ` ${unit}`)),
    element("h3", "is enough in 95% of the synthetic records"),
    element(
      "p",
      `That is for a steady demand of ${figure(demand)}${record.unit ? ` ${record.unit}` : ""}${share}. `,
      `Half of them need more than ${text(storage.median)}. The record itself needed ${text(storage.observed)}.`,
      storage.n_missing > 0 &&
        " It has gaps, so that figure and its curve are likely too low. The synthetic records are whole.",
    ),
    note(
      "The reservoir starts full, loses nothing, and must never run dry in a span as long as the record.",
    ),
  );
}

export function storageView(result, record) {
  const scale = scaleOf(record);
  const verdict = headline(result, record, scale);
  if (!result.storage_curve) {
    return [verdict, note("There is no curve, because the record's mean is not above 0.")];
  }
  const { demand } = result.storage_curve;
  const [observed, median, lower, upper] = ["observed", "median", "lower", "upper"].map((name) =>
    result.storage_curve[name].map((value) => value * scale.factor),
  );
  const share = (index) => percent(demand[index] / demand.at(-1));
  const cells = (index) => {
    const format = formatFor([observed[index], lower[index], upper[index]], 3);
    return [
      format(observed[index]),
      format(median[index]),
      span(lower[index], upper[index], format),
    ];
  };
  // Storage soars as the demand nears the mean, which would flatten the rest of a linear axis.
  const least = Math.min(
    upper.at(-1) / 1000,
    ...[observed, lower].map((each) => each.at(-1) || Infinity),
  );
  const most = Math.max(upper.at(-1), observed.at(-1));
  const shown = (values) => values.map((value) => Math.max(value, least / 2));
  const curve =
    least > 0 &&
    chart({
      title: "Storage against demand",
      x: { values: demand, label: `Demand${record.unit ? `, in ${record.unit}` : ""}` },
      y: { label: `${scale.unit} (log scale)`, log: true, range: [least, 1.2 * most] },
      marks: [
        line("The record", "model", shown(observed), { width: 2 }),
        line("Synthetic median", "series", shown(median)),
        band("90% band", "band", shown(lower), shown(upper)),
        rules(null, "muted", { x: [result.demand] }),
      ],
      describe: (index) => [
        `Demand ${figure(demand[index])} (${share(index)} of the mean)`,
        ...["The record", "Median", "Band"].map((name, cell) => `${name} ${cells(index)[cell]}`),
      ],
      height: 300,
    });
  const curveTable = () =>
    table(
      "Storage against demand",
      ["Share of the mean", "Demand", "The record", "Synthetic median", "90% band"],
      demand.map((value, index) => [share(index), figure(value), ...cells(index)]),
      [
        ["", 2],
        [`Storage, in ${scale.unit}`, 3],
      ],
    );
  return [
    element("div.beside", verdict, curve),
    disclosure("Show the curve as a table", curveTable),
  ];
}
