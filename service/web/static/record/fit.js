// The Fit panel: the options, the call, and the verdict on H.

import { compute } from "../api/jobs.js";
import { element, facts, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { METHOD_NAMES, fixed, span, transformName } from "../ui/format.js";
import { numberOf, numbersOf, offer, setChoices, valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";
import { meaningOfHurst } from "./hurst_meaning.js";
import { profileChart } from "./hurst_profile.js";
import { fittedChanges } from "./levels.js";

/** Dates stay text. A record without dates has steps, which the page counts from 1 and the API from 0. */
const shiftsOf = (text, series) =>
  numbersOf(text).map((each) =>
    series.start ? `${each}` : Number.isInteger(each) ? each - 1 : each,
  );

function optionsOf(values, series) {
  const { transform, power, shift, order, harmonics, hurst_bounds, ...rest } = values;
  const { level_shifts: shifts, trend, ...choices } = rest;
  return {
    transform: { kind: transform, power: numberOf(power), shift: numberOf(shift) },
    order: numberOf(order),
    harmonics: numberOf(harmonics),
    hurst_bounds: hurst_bounds && numbersOf(hurst_bounds),
    level_shifts: shifts && shiftsOf(shifts, series),
    trend: trend && true,
    ...choices,
  };
}

function verdict(fit, options) {
  const { lower, upper } = fit.intervals.hurst;
  const { headline, sentences } = meaningOfHurst(fit, options);
  // A third decimal where two would hide which side of 0.5 an end lies on.
  const decimals = [lower, upper].some((end) => Math.abs(end - 0.5) < 0.005) ? 3 : 2;
  const format = (value) => fixed(value, decimals);
  return element(
    "div.verdict",
    element(
      "p.estimate",
      element("strong", `H = ${format(fit.model.hurst)}`),
      element("span", ` 95% interval ${span(lower, upper, format)}`),
    ),
    element("h3", headline),
    sentences.map((sentence) => element("p", sentence)),
  );
}

function summary(fit, options) {
  const orders = fit.model.phi.map((lags) => lags.length);
  const [least, most] = [Math.min(...orders), Math.max(...orders)];
  const chosen = (isAutomatic) => (isAutomatic ? " (chosen)" : "");
  return facts([
    ["Transform", transformName(fit.model.transform) + chosen(options.transform.kind === "auto")],
    ["Order", (least === most ? `${most}` : span(least, most)) + chosen(options.order === "auto")],
    ["Method", METHOD_NAMES[fit.method]],
    ...fittedChanges(fit),
    ["Values", fixed(fit.n_observed)],
    ["Parameters", fixed(fit.n_parameters)],
    ["Log-likelihood", fixed(fit.log_likelihood, 1)],
    ["AIC", fixed(fit.aic, 1)],
    ["BIC", fixed(fit.bic, 1)],
  ]);
}

/** Returns the function that takes each new record, or null. */
export function fitPanel(onFitted) {
  const panel = new Panel("fit");
  const { form } = panel;
  const { transform, power, shift, method } = form.elements;
  let record = null;

  function offerTransformOptions() {
    offer(power, transform.value === "box_cox");
    offer(shift, transform.value === "box_cox" || transform.value === "log");
  }
  setChoices(method, Object.entries(METHOD_NAMES));
  transform.addEventListener("input", offerTransformOptions);
  offerTransformOptions();

  form.addEventListener("submit", async () => {
    const options = optionsOf(valuesOf(form), record.series);
    const body = { ...options, residuals: true, series: record.series };
    const render = (answer) => {
      const fit = answer.result;
      onFitted({ record, options, fit });
      return [
        warningList(fit.warnings),
        element("div.beside", verdict(fit, options), profileChart(fit)),
        summary(fit, options),
        exportBar("fit", answer, [], () => fit.model),
      ];
    };
    onFitted(null);
    await panel.run("Fitting…", (task) => compute("/fit", body, task), render);
    panel.reveal();
  });

  return (next) => {
    record = next;
    // One record's changes of level are not the next one's.
    form.elements.level_shifts.value = form.elements.trend.value = "";
    panel.section.hidden = !record;
    panel.clear();
    onFitted(null);
  };
}
