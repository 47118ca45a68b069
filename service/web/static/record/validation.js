// The record's planning statistics against their spread over the model's synthetic records.

import { compute } from "../api/jobs.js";
import { chart, chartGrid } from "../charts/chart.js";
import { bars, dots } from "../charts/marks.js";
import { disclosure, element, facts, note, table, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { figure, fixed, formatFor, span } from "../ui/format.js";
import { numberOf, offer, setChoices } from "../ui/forms.js";
import { MONTHS, seasonAxis, seasonName } from "./calendar.js";
import { followFit } from "./follower.js";
import { SEASONAL_TITLES, describeStatistic } from "./statistic_names.js";

const LONG_RECORD = 5000;
const MONTHLY = { frequency: "monthly", period: 12 };

function adapt({ n_paths: paths, water_year_start: yearStart }, { series }) {
  paths.value = series.values.length > LONG_RECORD ? 200 : 500;
  const months = MONTHS.map((name, index) => [index + 1, name]);
  const seasons = Array.from({ length: series.period }, (_, index) => [
    index + 1,
    seasonName(series, index + 1),
  ]);
  const starts =
    series.frequency === "quarterly" ? months.filter(([month]) => month % 3 === 1) : months;
  setChoices(yearStart, series.frequency ? starts : seasons);
  offer(yearStart, series.period > 1);
}

async function request({ record, fit }, values, task) {
  const numbers = Object.fromEntries(
    Object.entries(values).map(([name, text]) => [name, numberOf(text)]),
  );
  const body = {
    n_paths: 500,
    seed: undefined,
    ...numbers,
    model: fit.model,
    series: record.series,
  };
  const { result, call } = await compute("/validate", body, task);
  // With the seed that was drawn, the command and the downloads give this very ensemble.
  return { result, call: { ...call, body: { ...body, seed: result.seed } } };
}

function tablesOf({ body, asJob }) {
  const { model, n_paths, seed, lower_bound, series } = body;
  const beginning = series.start ? { start: series.start } : { first_season: series.first_season };
  const ensemble = { model, n: series.values.length, n_paths, seed, lower_bound, ...beginning };
  return [
    { label: "Statistics as CSV", name: "validation", path: "/validate", body, asJob },
    // Whether this one needs a job is not known until it is tried, and a job suits any size.
    {
      label: "Synthetic records as CSV",
      name: "ensemble",
      path: "/simulate",
      body: ensemble,
      asJob: true,
    },
  ];
}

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
  // The API pools days and weeks by month.
  const calendar = ["daily", "weekly"].includes(series.frequency) ? MONTHLY : series;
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

function render(answer, { record }) {
  const { statistics, threshold, demand, seed, warnings } = answer.result;
  const inGroups = (...groups) =>
    groups.flatMap((group) => statistics.filter((each) => each.group === group));
  const nameOf = (name) => describeStatistic(name, record);
  const withUnit = (value) => `${figure(value, 6)} ${record.unit ?? ""}`;
  return [
    warningList(warnings),
    facts([
      [
        "Inside their band",
        `${statistics.filter((each) => each.inside).length} of ${statistics.length} statistics`,
      ],
      ["Synthetic records", fixed(answer.call.body.n_paths)],
      ["Drought threshold", withUnit(threshold)],
      ["Demand", withUnit(demand)],
      ["Seed", `${seed}`],
    ]),
    note(
      "Each synthetic record is as long as the real one, and takes the fitted parameters as exact. ",
      "Even with a right model, about one statistic in ten can fall outside its band.",
      record.series.values.includes(null) &&
        " They are measured with the record's gaps; the CSV holds them whole.",
    ),
    statisticTable(
      "Storage, droughts and the long run",
      inGroups("storage", "drought", "annual"),
      nameOf,
    ),
    disclosure("Show the duration curve as a table", () =>
      statisticTable("Duration curve", inGroups("flow_duration"), nameOf),
    ),
    seasonalResults(inGroups("seasonal"), record),
    exportBar("validation", answer, tablesOf(answer.call)),
  ];
}

export const validationPanel = () =>
  followFit("validation", { working: "Drawing synthetic records…", adapt, request, render });
