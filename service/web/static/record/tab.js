// The path from a record to its fit's results. Each step clears all that was built on the one before.

import { share, watch } from "../workspace.js";
import { comparisonPanel } from "./comparison.js";
import { diagnosticsPanel } from "./diagnostics.js";
import { fitPanel } from "./fit.js";
import { forecastPanel } from "./forecast.js";
import { parametersPanel } from "./parameters.js";
import { spectrumPanel } from "./spectrum.js";

export function setUpRecordTab() {
  const makers = [parametersPanel, diagnosticsPanel, spectrumPanel, forecastPanel, comparisonPanel];
  watch("fitted", (fitted) => (document.getElementById("fitted").hidden = !fitted));
  for (const make of makers) watch("fitted", make());
  watch(
    "record",
    fitPanel((fitted) => share("fitted", fitted)),
  );
}
