// The hindcast: the same outlook made for each past year, and how good those were.

import { compute } from "../api/jobs.js";
import { wholeTicks } from "../charts/axes.js";
import { chart } from "../charts/chart.js";
import { bars, dots } from "../charts/marks.js";
import { MONTHS, monthAfter } from "../record/calendar.js";
import { element, note, table, warningList } from "../ui/dom.js";
import { exportBar } from "../ui/exports.js";
import { counted, fixed, formatFor, percent, span } from "../ui/format.js";
import { numberOf, valuesOf } from "../ui/forms.js";
import { Panel } from "../ui/panel.js";

const FEW_YEARS = 20;

const issueMonthOf = (series) => (monthAfter(series) % 12) + 1;
const issueName = (month) => `1 ${MONTHS[month - 1]}`;

function request({ body: { series, covariates, fit }, season }, values, task) {
  // With the months that lead up to the season, to show how the skill grows.
  const leadUp = [3, 2, 1, 0].map((before) => ((season.first_month + 11 - before) % 12) + 1);
  const body = {
    issue_months: [...new Set([...leadUp, issueMonthOf(series)])],
    season,
    training: values.training,
    first_year: numberOf(values.first_year),
    probabilities: [0.1, 0.5, 0.9],
    fit,
    covariates,
    series,
  };
  return compute("/hindcast", body, task);
}

function verdict({ issue_month: month, skill, coverage, n_years: years }) {
  const comparison = skill > 0 ? "smaller" : "larger";
  return element(
    "div.verdict",
    element(
      "p.estimate",
      element("strong", fixed(skill, 2)),
      element("span", ` skill on ${issueName(month)}`),
    ),
    element(
      "p",
      skill !== null &&
        `Over ${counted(years, "year")}, the outlook's error (CRPS) was ${percent(Math.abs(skill))} ${comparison} ` +
          "than that of a forecast from past totals alone. ",
      `Its 80% interval held ${percent(coverage)} of the totals that came.`,
    ),
    years < FEW_YEARS && element("p", "So few years give only a rough idea."),
  );
}

function yearChart(forecasts, month, unit) {
  const years = forecasts.map(({ year }) => year);
  const [lower, median, upper] = [0, 1, 2].map((rank) =>
    forecasts.map(({ quantiles }) => quantiles[rank].value),
  );
  const observed = (covered) =>
    forecasts.map((each) => (each.covered === covered ? each.observed : null));
  const format = formatFor([...lower, ...upper], 3);
  return chart({
    title: `Outlooks of ${issueName(month)}`,
    x: {
      values: years,
      range: [years[0] - 1, years.at(-1) + 1],
      ticks: wholeTicks,
      tickText: String,
    },
    y: { label: unit },
    marks: [
      bars("80% interval", "band-inner", lower, upper, 0.6),
      dots("Observed", "text", observed(true), 6),
      dots("Outside", "alarm", observed(false), 7),
    ],
    describe: (index) => [
      `${years[index]}`,
      `Observed ${format(forecasts[index].observed)}`,
      `Outlook ${format(median[index])} (${span(lower[index], upper[index], format)})`,
    ],
    height: 240,
  });
}

function render(answer, { body, unit }) {
  const { forecasts, skill, warnings } = answer.result;
  const month = issueMonthOf(body.series);
  const isOwn = (each) => each.issue_month === month;
  const format = formatFor(
    skill.flatMap((each) => [each.crps, each.climatology_crps]),
    3,
  );
  const row = (each) => [
    isOwn(each) ? element("strong", issueName(month)) : issueName(each.issue_month),
    fixed(each.skill, 2),
    percent(each.coverage),
    format(each.crps),
    format(each.climatology_crps),
    fixed(each.n_years),
  ];
  const headings = [
    "Issued",
    "Skill",
    "In the 80% interval",
    "Error (CRPS)",
    "Past totals' error",
    "Years",
  ];
  const own = skill.find(isOwn);
  return [
    warningList(warnings),
    own && element("div.beside", verdict(own), yearChart(forecasts.filter(isOwn), month, unit)),
    table("Skill", headings, skill.map(row)),
    body.model &&
      note(
        "Each year is fitted afresh, so this tests the covariates, not the loaded model itself.",
      ),
    exportBar("hindcast", answer, [
      { label: "Past outlooks as CSV", name: "hindcast", ...answer.call },
    ]),
  ];
}

/** Returns the function that takes each new outlook's `{body, season, unit}`, or null. */
export function skillPanel() {
  const panel = new Panel("skill");
  let outlook = null;
  panel.form.addEventListener("submit", async () => {
    await panel.run(
      "Making each past year's outlook…",
      (task) => request(outlook, valuesOf(panel.form), task),
      (answer) => render(answer, outlook),
    );
    panel.reveal();
  });
  return (next) => {
    outlook = next;
    panel.section.hidden = outlook?.body.series.frequency !== "monthly";
    panel.clear();
  };
}
