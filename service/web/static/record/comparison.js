// The fitted model against its two special cases and climatology, in and out of sample.

import { compute } from "../api/jobs.js";
import { countingAxis } from "../charts/axes.js";
import { chart, chartGrid } from "../charts/chart.js";
import { line, rules } from "../charts/marks.js";
import { element, note, table, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { figure, fixed, formatFor, percent, span, transformName } from "../ui/format.js";
import { numberOf } from "../ui/forms.js";
import { stepName, stepNoun } from "./calendar.js";
import { followFit } from "./follower.js";

// `changes` turn the fit's options into the candidate's.
const CANDIDATES = {
  pfar: {
    label: "PFAR",
    about: "φ by season, H fitted",
    colour: "series",
    changes: { coefficients: "seasonal" },
  },
  par: {
    label: "PAR",
    about: "φ by season, H = 0.5",
    colour: "model",
    changes: { coefficients: "seasonal", hurst: 0.5 },
  },
  far: {
    label: "FAR",
    about: "one φ, H fitted",
    colour: "third",
    changes: { coefficients: "constant" },
  },
  climatology: {
    label: "Climatology",
    about: "no memory",
    colour: "muted",
    changes: { order: 0, hurst: 0.5 },
  },
};

function adapt({ horizon }, { series }) {
  horizon.value = series.period === 1 ? 5 : Math.min(series.period, 12);
}

function reasonToOmitFar({ record, options }) {
  if (record.series.period === 1) return "With one season, FAR is the same model as PFAR.";
  if (options.order === 0) return "At order 0, FAR is the same model as PFAR.";
  if (options.method === "subseries") return "The subseries method cannot fit FAR.";
  return null;
}

function request(fitted, values, task) {
  const { record, options } = fitted;
  const candidates = Object.entries(CANDIDATES)
    .filter(([name]) => name !== "far" || !reasonToOmitFar(fitted))
    .map(([name, { changes }]) => ({ name, fit: { ...options, ...changes } }));
  const body = {
    horizon: numberOf(values.horizon),
    train_fraction: numberOf(values.train_fraction),
    candidates,
    series: record.series,
  };
  return compute("/compare", body, task);
}

function meanOverLeads(scores) {
  const known = scores.filter((score) => score !== null);
  return known.length ? known.reduce((sum, score) => sum + score) / known.length : null;
}

function scoreTable(candidates, isTested) {
  const column = (heading, pick, { format, lowestIsBest = true } = {}) => {
    const values = candidates.map(pick);
    const text = format ?? formatFor(values);
    const best = lowestIsBest && text(Math.min(...values.filter((value) => value !== null)));
    return {
      heading,
      cells: values.map((value) =>
        text(value) === best ? element("strong", text(value)) : text(value),
      ),
    };
  };
  const training = [
    column("Transform", (each) => each.model.transform, {
      format: transformName,
      lowestIsBest: false,
    }),
    column("H", (each) => each.model.hurst, {
      format: (value) => fixed(value, 2),
      lowestIsBest: false,
    }),
    column("AIC", (each) => each.aic, { format: (value) => fixed(value, 1) }),
    column("BIC", (each) => each.bic, { format: (value) => fixed(value, 1) }),
    column("RMSE", (each) => each.in_sample.rmse),
    column("MAE", (each) => each.in_sample.mae),
  ];
  const tested = (name) => (each) => meanOverLeads(each.out_of_sample[name]);
  const test = !isTested
    ? []
    : [
        column("RMSE", tested("rmse")),
        column("MAE", tested("mae")),
        column("CRPS", tested("crps")),
        column("Inside 90%", tested("coverage"), { format: percent, lowestIsBest: false }),
      ];
  const all = [...training, ...test];
  const rows = candidates.map(({ name }, index) => [
    [CANDIDATES[name].label, element("span.aside", ` ${CANDIDATES[name].about}`)],
    ...all.map(({ cells }) => cells[index]),
  ]);
  const groups = [
    ["", 1],
    ["Training period, errors one step ahead", training.length],
  ];
  if (isTested) groups.push(["Test period, mean over leads", test.length]);
  return table("Scores", ["Model", ...all.map(({ heading }) => heading)], rows, groups);
}

function leadChart(candidates, series, { title, score, format, y, extra = [] }) {
  const curves = candidates.map(({ name, out_of_sample: scores }) => ({
    ...CANDIDATES[name],
    values: scores[score],
  }));
  const mark = ({ label, colour, values }) =>
    line(label, colour, values, { dotted: values.length <= 24, dashed: colour === "muted" });
  return chart({
    title,
    x: countingAxis(curves[0].values.length, `Lead, in ${stepNoun(series)}s`),
    y,
    marks: [...curves.map(mark), ...extra],
    describe: (index) => [
      `Lead ${index + 1}`,
      ...curves.map(({ label, values }) => `${label} ${format(values[index])}`),
    ],
  });
}

function leadCharts(candidates, { series, unit }) {
  return chartGrid(
    leadChart(candidates, series, {
      title: "Forecast error (CRPS)",
      score: "crps",
      format: figure,
      y: { label: unit },
    }),
    leadChart(candidates, series, {
      title: "Inside the 90% interval",
      score: "coverage",
      format: percent,
      y: { tickText: (share) => `${figure(100 * share)}%` },
      extra: [rules(null, "text", { y: [0.9] })],
    }),
  );
}

function render(answer, fitted) {
  const { record } = fitted;
  const { candidates, warnings } = answer.result;
  const { series } = record;
  const { n_train: trained, out_of_sample: isTested } = candidates[0];
  const period = (first, stop) => span(first, stop - 1, (index) => stepName(series, index));
  return [
    warningList(warnings),
    note(
      `Each model is fitted afresh to the training period (${period(0, trained)})`,
      isTested
        ? `, and then scored on the rest (${period(trained, series.values.length)}). `
        : ". ",
      "Lower is better, and the lowest is in bold; a small difference may be chance. ",
      reasonToOmitFar(fitted),
    ),
    scoreTable(candidates, isTested),
    isTested && leadCharts(candidates, record),
    exportBar("comparison", answer),
  ];
}

export const comparisonPanel = () =>
  followFit("comparison", { working: "Comparing the models…", adapt, request, render });
