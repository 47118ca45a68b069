// The path from a file to its results. Each step clears all that was built on the one before.

import { comparisonPanel } from "./comparison.js";
import { diagnosticsPanel } from "./diagnostics.js";
import { fitPanel } from "./fit.js";
import { forecastPanel } from "./forecast.js";
import { parametersPanel } from "./parameters.js";
import { setUpReading } from "./reading.js";
import { spectrumPanel } from "./spectrum.js";
import { validationPanel } from "./validation.js";

export function setUpRecordTab() {
  const makers = [
    parametersPanel,
    diagnosticsPanel,
    spectrumPanel,
    forecastPanel,
    validationPanel,
    comparisonPanel,
  ];
  const results = makers.map((make) => make());

  // `fitted` is `{record, options, fit}`, or null while there is no fit.
  function showResults(fitted) {
    document.getElementById("fitted").hidden = !fitted;
    for (const showResult of results) showResult(fitted);
  }

  setUpReading(fitPanel(showResults));
}
