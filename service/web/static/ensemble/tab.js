// The Ensemble task: synthetic records, the storage that they need, and checks against the record.

import { compute } from "../api/jobs.js";
import { modelChoice } from "../model/choice.js";
import { beginningOf, offerYearStarts } from "../record/calendar.js";
import { note, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { numbersIn, offer, valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";
import { views } from "../ui/tabs.js";
import { watch, workspace } from "../workspace.js";
import { assumptionsOf } from "./assumptions.js";
import { checks } from "./checks.js";
import { downloadForm, spanWithoutRecord } from "./download.js";
import { samplePaths } from "./paths.js";
import { storageView } from "./storage.js";

const LONG_RECORD = 5000;
const PATHS = 500;
const SAMPLES = 3;

async function generate(record, source, values, task) {
  const { n_paths = PATHS, seed, lower_bound, ...planning } = numbersIn(values);
  const generator = { ...source, parameter_uncertainty: source.fit && true, seed, lower_bound };
  let validation = null;
  // Covariates that are drawn have short memory, so such a model must not size storage.
  if (record && !source.model?.covariates?.length) {
    const body = { n_paths, ...planning, ...generator, series: record.series };
    const { result, call } = await compute("/validate", body, task);
    // With the seed that was drawn, the command and the downloads give this very ensemble.
    generator.seed = result.seed;
    validation = { result, call: { ...call, body: { ...body, seed: result.seed } } };
  }
  const calendar = validation ? record.series : spanWithoutRecord(source.model);
  const span = { n: calendar.n ?? calendar.values.length, ...beginningOf(calendar) };
  const body = { ...span, ...generator, series: source.model ? undefined : record.series };
  const few = n_paths > SAMPLES ? SAMPLES : n_paths;
  const { result: samples } = await compute("/simulate", { n_paths: few, ...body }, task);
  return { validation, samples, calendar, body: { n_paths, ...body, seed: samples.seed } };
}

function render({ validation, samples, calendar, body }, record) {
  const { result } = validation ?? { result: samples };
  const judged = validation && record;
  const statistics = { label: "Statistics as CSV", name: "validation", ...validation?.call };
  return [
    warningList(result.warnings),
    views("Ensemble", [
      judged && ["Storage", () => storageView(result, record)],
      ["Sample paths", () => samplePaths(samples, calendar, judged)],
      judged && ["Checks", () => checks(result, record)],
      ["Download", () => downloadForm({ name: "ensemble", path: "/simulate", body, calendar })],
    ]),
    !judged &&
      note(
        record
          ? "A model with covariates is not checked against the record. For storage, choose Automatic."
          : "Choose the record's file too, to see the storage needed and to check this model against it.",
      ),
    assumptionsOf(result, body, calendar),
    judged && exportBar("validation", validation, [statistics]),
  ];
}

export function setUpEnsembleTab() {
  const panel = new Panel("generation");
  const { form } = panel;
  const { n_paths: paths, water_year_start: yearStart, threshold, demand } = form.elements;
  const chosenModel = modelChoice(panel);

  function adapt(record) {
    // A demand in one record's units means nothing for the next.
    for (const input of form.querySelectorAll("input")) input.value = "";
    paths.value = record?.series.values.length > LONG_RECORD ? 200 : PATHS;
    for (const control of [yearStart, threshold, demand]) offer(control, record);
    if (record) offerYearStarts(yearStart, record.series);
  }
  watch("record", adapt);
  adapt(null);

  form.addEventListener("submit", async () => {
    const { record } = workspace;
    const { source, ...values } = valuesOf(form);
    await panel.run(
      "Drawing synthetic records…",
      (task) => generate(record, chosenModel(), values, task),
      (outcome) => render(outcome, record),
    );
    panel.reveal();
  });
}
