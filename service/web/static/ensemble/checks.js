// The record's planning statistics against their spread over the model's synthetic records.

import { chart, chartGrid } from "../charts/chart.js";
import { bars, dots } from "../charts/marks.js";
import { seasonAxis, seasonName } from "../record/calendar.js";
import { disclosure, element, note, table } from "../ui/dom.js";
import { figure, fixed, formatFor, span } from "../ui/format.js";
import { SEASONAL_TITLES, describeStatistic } from "./statistic_names.js";

const MONTHLY = { frequency: "monthly", period: 12 };

/** The record's rank among the synthetic ones, on a track whose band runs from 5 to 95. */
function rankGauge({ percentile, inside }) {
  const marker = element(inside ? "span.marker" : "span.marker.outside");
  marker.style.left = `${percentile}%`;
  return element(
    "span.rank",
    element("span.track", { "aria-hidden": true }, marker),
    element("span", fixed(percentile)),
  );
}

function statisticTable(title, statistics, nameOf) {
  const row = (statistic) => {
    const { observed, median, lower, upper, inside } = statistic;
    const figures = [observed, median, lower, upper];
    const format = figures.every(Number.isInteger) ? fixed : formatFor(figures, 3);
    const [name, unit] = nameOf(statistic.name);
    return [
      [name, unit && element("span.aside", ` ${unit}`)],
      inside ? format(observed) : element("strong.flag", `${format(observed)} outside`),
      format(median),
      span(lower, upper, format),
      rankGauge(statistic),
    ];
  };
  return table(
    title,
    [title, "Observed", "Synthetic median", "90% band", "Record's percentile"],
    statistics.map(row),
  );
}

function seasonalChart(statistics, calendar, kind, title) {
  const x = seasonAxis(calendar);
  const found = x.values.map((season) =>
    statistics.find(({ name }) => name === `${kind}[${season}]`),
  );
  const pick = (field, isWanted = () => true) =>
    found.map((each) => (each && isWanted(each) ? each[field] : null));
  if (!found.some(Boolean)) return null;
  const outside = pick("observed", (each) => !each.inside);
  const describe = (index) => {
    const { observed, lower, upper } = found[index] ?? {};
    const format = formatFor([observed, lower, upper]);
    return [
      seasonName(calendar, index + 1),
      `Observed ${format(observed)}`,
      `Band ${span(lower, upper, format)}`,
    ];
  };
  return chart({
    title,
    x,
    marks: [
      bars("90% band", "band", pick("lower"), pick("upper"), 0.6),
      dots(
        "Observed",
        "series",
        pick("observed", (each) => each.inside),
      ),
      ...(outside.some((value) => value !== null) ? [dots("Outside", "alarm", outside, 9)] : []),
    ],
    describe,
    height: 180,
  });
}

function seasonalResults(statistics, { series }) {
  // The API pools steps shorter than a month by month.
  const calendar = ["daily", "weekly", "dekadal"].includes(series.frequency) ? MONTHLY : series;
  const nameOf = (name) => {
    const [kind, season] = name.split(/[[\]]/);
    return [
      SEASONAL_TITLES[kind] ?? kind,
      calendar.period > 1 && seasonName(calendar, Number(season)),
    ];
  };
  if (calendar.period === 1) return [statisticTable("Moments", statistics, nameOf)];
  return [
    element(
      "div.pairs",
      chartGrid(
        Object.entries(SEASONAL_TITLES).map((kind) => seasonalChart(statistics, calendar, ...kind)),
      ),
    ),
    disclosure("Show the seasons as a table", () =>
      statisticTable("By season", statistics, nameOf),
    ),
  ];
}

const isBySeason = ({ name }) => name.endsWith("]");
const inGroups = (statistics, ...groups) =>
  groups.flatMap((group) => statistics.filter((each) => each.group === group && !isBySeason(each)));

/** With gaps, the table's storage only ranks the record. */
function storageToBuild(storage, record) {
  if (!storage?.n_missing) return "";
  const { median, lower, upper } = storage;
  const format = formatFor([median, lower, upper], 3);
  const [, unit] = describeStatistic("required_storage", record);
  return element(
    "p",
    element("strong", `Storage to build: ${format(upper)} ${unit}`),
    ` is enough in 95% of the whole synthetic records, and half need more than ${format(median)}. `,
    "In the table they are given the record's gaps, to compare like with like, so its storage is too low to build.",
  );
}

export const planningResults = ({ statistics, storage }, record) => [
  storageToBuild(storage, record),
  statisticTable(
    "Storage, droughts and the long run",
    inGroups(statistics, "storage", "drought", "annual", "seasonal"),
    (name) => describeStatistic(name, record),
  ),
];

export function checks(result, record) {
  const { statistics, threshold } = result;
  const inside = statistics.filter((each) => each.inside).length;
  return [
    note(
      `${inside} of the record's ${statistics.length} statistics are inside the band that holds 90% of the synthetic records. `,
      "Even with a right model, about one in ten can fall outside. ",
      `A drought is a run of values below ${figure(threshold, 6)}.`,
      record.series.values.includes(null) &&
        " Here the synthetic records are measured with the record's gaps.",
    ),
    ...planningResults(result, record),
    disclosure("Show the duration curve as a table", () =>
      statisticTable("Duration curve", inGroups(statistics, "flow_duration"), (name) =>
        describeStatistic(name, record),
      ),
    ),
    ...seasonalResults(statistics.filter(isBySeason), record),
  ];
}
