// The record's periodogram against the model's spectral density.

import { compute } from "../api/jobs.js";
import { chart } from "../charts/chart.js";
import { dots, line } from "../charts/marks.js";
import { note, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { figure, transformName } from "../ui/format.js";
import { offer } from "../ui/forms.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { cycleNoun } from "./calendar.js";
import { followFit } from "./follower.js";

const FREQUENCIES = 160;
const HIGHEST = 3.13; // just short of π, where a seasonal model's density can be infinite
const BANDS = 24;
const LEAST_IN_BAND = 5;

function request({ record: { series }, fit }, { of = "series" }, task) {
  const steps = series.values.length / (of === "aggregate" ? series.period : 1);
  const lowest = (2 * Math.PI) / Math.max(steps, 4);
  const logSpaced = (_, index) =>
    Number((lowest * (HIGHEST / lowest) ** (index / (FREQUENCIES - 1))).toPrecision(5));
  const frequencies = Array.from({ length: FREQUENCIES }, logSpaced);
  return compute("/spectral-density", { of, model: fit.model, frequencies, series }, task);
}

/** Means over bands of about equal width on a log axis. One ordinate alone is mostly noise. */
function bandMeans(frequencies, ordinates) {
  const growth = frequencies.length ** (1 / BANDS);
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const [centres, means] = [[], []];
  for (let first = 0, stop; first + LEAST_IN_BAND <= frequencies.length; first = stop) {
    stop = Math.max(first + LEAST_IN_BAND, Math.round(first * growth));
    centres.push(mean(frequencies.slice(first, stop)));
    means.push(mean(ordinates.slice(first, stop)));
  }
  return [centres, means];
}

function spectrumChart({ frequencies, density, periodogram }, series, of) {
  const finite = density.filter((value) => value > 0);
  // Removing the seasonal means leaves zeros at the seasonal frequencies, which a log axis cannot hold.
  const least = Math.min(...finite) * 1e-12;
  const isKept = (_, index) => periodogram.density[index] > least;
  const observed = [periodogram.frequencies.filter(isKept), periodogram.density.filter(isKept)];
  const [radians, ordinates, averaged, modelled] = uPlot.join([
    observed,
    bandMeans(...observed),
    [frequencies, density],
  ]);
  const stepsInCycle = of === "aggregate" ? 1 : series.period;
  const values = radians.map((omega) => (omega * stepsInCycle) / (2 * Math.PI));
  const highest = observed[1].reduce((a, b) => Math.max(a, b), Math.max(...finite));
  const cycle = cycleNoun(series);
  const departures = `Departures from the ${series.period > 1 ? "seasonal " : ""}mean`;
  return chart({
    title: of === "aggregate" ? `Sums over each ${cycle}` : departures,
    x: {
      values,
      log: true,
      label: `Frequency, in oscillations a ${cycle}`,
      range: [values[0] / 1.1, values.at(-1) * 1.1],
    },
    y: { log: true, label: "Spectral density", range: [Math.min(...finite) / 200, highest * 2] },
    marks: [
      dots("Periodogram", "faint", ordinates, values.length > 3000 ? 2 : 4),
      dots("Its mean in bands", "series", averaged),
      line("Model", "model", modelled, { width: 2 }),
    ],
    describe: (index) => [
      `Once in ${figure(1 / values[index], 3)} ${cycle}s`,
      ordinates[index] && `Periodogram ${figure(ordinates[index], 3)}`,
      averaged[index] && `Band mean ${figure(averaged[index], 3)}`,
      modelled[index] && `Model ${figure(modelled[index], 3)}`,
    ],
    height: 300,
  });
}

function render(answer, { record: { series }, fit: { model } }) {
  const { of } = answer.call.body;
  return [
    warningList(answer.result.warnings),
    spectrumChart(answer.result, series, of),
    note(
      "The band means should follow the model's line. Long memory keeps it rising to the left.",
      model.transform.kind !== "none" &&
        ` Both are on the transformed scale (${transformName(model.transform)}).`,
      of === "series" &&
        model.period > 1 &&
        " Any narrow spikes are at the seasonal frequencies, and belong to the model.",
      model.transform.kind === "box_cox" &&
        !model.transform.shift &&
        series.values.includes(0) &&
        " Dry steps hide part of the model's swings, so the band means lie below its line.",
      series.values.includes(null) &&
        " Gaps count as the mean here, which flattens the periodogram; the fit treats them exactly.",
    ),
    exportBar("spectrum", answer),
  ];
}

export function spectrumPanel() {
  const adapt = ({ of }, { series }) => offer(of, series.period > 1);
  return followFit("spectrum", { working: "Computing the spectrum…", adapt, request, render });
}
