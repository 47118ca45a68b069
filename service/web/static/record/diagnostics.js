// Checks on the residuals, and the tests of long memory and of seasonal coefficients.

import { countingAxis } from "../charts/axes.js";
import { chart, chartGrid } from "../charts/chart.js";
import { columns, line, rules } from "../charts/marks.js";
import { element, note, table } from "../ui/dom.js";
import { counted, figure, fixed, span } from "../ui/format.js";
import { Panel } from "../ui/panel.js";
import { stepNoun } from "./calendar.js";
import { changeTests } from "./levels.js";

const SIGNIFICANT = 0.05;

function correlationChart({ model, diagnostics: { autocorrelations }, n_observed: count }) {
  const chance = 1.96 / Math.sqrt(count);
  const reach = 1.3 * Math.max(chance, ...autocorrelations.map(Math.abs));
  return chart({
    title: "Autocorrelation",
    x: countingAxis(autocorrelations.length, `Lag, in ${stepNoun(model)}s`),
    y: { range: [-reach, reach] },
    marks: [
      columns(null, "series", autocorrelations, 0.5),
      rules("About 95% by chance", "model", { y: [-chance, chance] }),
    ],
    describe: (index) => [`Lag ${index + 1}`, fixed(autocorrelations[index], 3)],
    height: 200,
  });
}

function distributionChart({ diagnostics }) {
  const residuals = diagnostics.residuals.filter((value) => value !== null);
  const reach = Math.ceil(residuals.reduce((most, value) => Math.max(most, Math.abs(value)), 3.5));
  const width = Math.max(residuals.length < 400 ? 0.5 : 0.25, reach / 100);
  // One bin is centred on zero, so that the Gaussian curve passes through its peak.
  const middle = Math.round(reach / width);
  const centres = Array.from({ length: 2 * middle + 1 }, (_, bin) => (bin - middle) * width);
  const counts = centres.map(() => 0);
  for (const value of residuals) counts[middle + Math.round(value / width)] += 1;
  const expected = centres.map(
    (z) => (residuals.length * width * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI),
  );
  return chart({
    title: "Distribution",
    x: { values: centres, label: "Standardised residual", range: [-reach - width, reach + width] },
    marks: [
      columns("Residuals", "band-inner", counts, 0.9 * width),
      line("Gaussian", "model", expected, { smooth: true }),
    ],
    describe: (bin) => [
      span(centres[bin] - width / 2, centres[bin] + width / 2),
      counted(counts[bin], "residual"),
    ],
    height: 200,
  });
}

function testTable(fit, series) {
  const { diagnostics } = fit;
  // The question, its test, and whether a yes speaks against the fit.
  const questions = [
    ["Is correlation left in the residuals?", diagnostics.portmanteau, true],
    [
      `Are the residuals skewed? (skewness ${fixed(diagnostics.skewness, 2)})`,
      diagnostics.skewness_test,
      true,
    ],
    ["Does H differ from 0.5?", diagnostics.no_long_memory, false],
    ["Does φ differ between seasons?", diagnostics.no_periodicity, false],
    ...changeTests(fit, series).map((question) => [...question, true]),
  ];
  const row = ([question, { statistic, degrees_of_freedom: freedom, p_value: p }, isFault]) => [
    question,
    p < SIGNIFICANT ? element(isFault ? "strong.flag" : "strong", "Yes") : "No evidence",
    p < 0.001 ? "< 0.001" : fixed(p, 3),
    fixed(statistic, 1),
    fixed(freedom),
  ];
  const headings = ["Test", "At the 5% level", "p-value", "Statistic", "Degrees of freedom"];
  return table("Tests", headings, questions.filter(([, test]) => test).map(row));
}

function seasonalNote({ diagnostics }) {
  const tests = diagnostics.portmanteau_by_season.filter(Boolean);
  const failed = tests.filter((test) => test.p_value < SIGNIFICANT).length;
  return (
    tests.length > 1 &&
    note(
      `Tested one by one, ${failed} of ${tests.length} seasons have correlation left. `,
      `Chance alone would give about ${figure(SIGNIFICANT * tests.length, 2)}.`,
    )
  );
}

function render({ fit, record }) {
  return [
    note("If the model is right, its residuals are independent and Gaussian."),
    chartGrid(correlationChart(fit), distributionChart(fit)),
    testTable(fit, record.series),
    seasonalNote(fit),
  ];
}

export function diagnosticsPanel() {
  const panel = new Panel("diagnostics");
  return (fitted) => panel.show(fitted ? render(fitted) : []);
}
