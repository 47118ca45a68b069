// The Outlook task: the coming season's total, from the record and its covariates.

import { compute } from "../api/jobs.js";
import { modelChoice } from "../model/choice.js";
import { MONTH_CHOICES, monthAfter } from "../record/calendar.js";
import { VOLUMES, volumeKind } from "../record/units.js";
import { setChoices, valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";
import { watch, workspace } from "../workspace.js";
import { CovariateList } from "./covariates.js";
import { outlookResults, PROBABILITIES } from "./results.js";
import { skillPanel } from "./skill.js";

/** `month` counts from January of the year 0. */
const isoMonth = (month) =>
  `${String(Math.floor(month / 12)).padStart(4, "0")}-${String((month % 12) + 1).padStart(2, "0")}`;

/** The first such season that is not over when the record ends. */
function datesOf({ first_month: first, last_month: last }, series) {
  const next = monthAfter(series);
  const end = next + ((last - 1 - (next % 12) + 12) % 12);
  return { start: isoMonth(end - ((last - first + 12) % 12)), end: isoMonth(end) };
}

function weightingOf(kind, recordUnit) {
  if (kind === "sum")
    return {
      weighting: {},
      unit: `${recordUnit?.replace(/, summed$/, "") ?? "record's unit"}, summed`,
    };
  if (kind === "days")
    return { weighting: { volume: true }, unit: `${recordUnit ?? "value"} × days` };
  return { weighting: { volume: true, factor: VOLUMES[kind].factor }, unit: VOLUMES[kind].unit };
}

function obstacle({ frequency, start }) {
  if (!start) return "An outlook needs a record with dates.";
  if (frequency === "annual")
    return "An outlook is for a season, so it needs steps shorter than a year.";
  return null;
}

export function setUpOutlookTab() {
  const covariates = new CovariateList(() => panel.markIfOutdated());
  const panel = new Panel("issuing", () => covariates.state());
  const { form } = panel;
  const { first_month: first, last_month: last, total } = form.elements;
  const hint = document.getElementById("outlook-hint");
  const chosenModel = modelChoice(panel);
  const showSkill = skillPanel();
  panel.onClear = () => showSkill(null);

  setChoices(first, MONTH_CHOICES, 4);
  setChoices(last, MONTH_CHOICES, 7);
  const totals = [
    ...Object.entries(VOLUMES).map(([kind, { unit, flow }]) => [
      kind,
      `Volume in ${unit}, from ${flow}`,
    ]),
    ["days", "Sum of each value × its days"],
    ["sum", "Sum of the values"],
  ];

  function adapt(record) {
    const refusal = record ? obstacle(record.series) : "Choose the file of the record so far.";
    const isFine = ["dekadal", "weekly", "daily"].includes(record?.series.frequency);
    hint.textContent =
      refusal ??
      (isFine
        ? "Months suit an outlook best, and its hindcast needs them: set “Aggregate to” above to Months."
        : "");
    hint.hidden = !hint.textContent;
    form.hidden = covariates.node.hidden = Boolean(refusal);
    if (record) setChoices(total, totals, volumeKind(record.unit) ?? "sum");
  }
  watch("record", adapt);
  adapt(null);

  form.addEventListener("submit", async () => {
    const { record } = workspace;
    const values = valuesOf(form);
    const months = {
      first_month: Number(values.first_month),
      last_month: Number(values.last_month),
    };
    const { weighting, unit } = weightingOf(values.total, record.unit);
    const request = async (task) => {
      // No paths are drawn. The seed is given only so that the whole response can be repeated.
      const body = {
        totals: [{ ...datesOf(months, record.series), ...weighting }],
        probabilities: PROBABILITIES,
        seed: 0,
        ...chosenModel(),
        covariates: await covariates.read(),
        series: record.series,
      };
      return compute("/forecast", body, task);
    };
    await panel.run("Forecasting…", request, (answer) => {
      showSkill({ body: answer.call.body, season: { ...months, ...weighting }, unit });
      return outlookResults(answer, record, unit);
    });
    panel.reveal();
  });
}
