// The likelihood as a function of H.

import { chart } from "../charts/chart.js";
import { line, rules, strips } from "../charts/marks.js";
import { fixed } from "../ui/format.js";

const CUT_OFF = -1.92; // half of chi-square's 95% point, with one degree of freedom
const LEAST_DEPTH = 12;

/** The other methods' intervals come from a standard error. */
export const hasProfileInterval = (method) => method === "reml" || method === "mle";

export function profileChart({ hurst_profile: profile, intervals, method }) {
  const best = Math.max(...profile.log_likelihood.filter((value) => value !== null));
  const heights = profile.log_likelihood.map((value) => (value === null ? null : value - best));
  const adjusted = profile.adjusted_log_likelihood.map((value) => value - best);
  // Deep enough to show every peak and the curve's shape, but not the long fall at the ends.
  const peaks = heights.filter(
    (height, index) => !(heights[index - 1] > height || heights[index + 1] > height),
  );
  const middle = heights.toSorted((a, b) => a - b)[Math.floor(heights.length / 3)];
  const depth = Math.max(LEAST_DEPTH, -1.4 * Math.min(...peaks), -middle);
  // The estimate is at the peak of the solid curve.
  const curve = (label, values, isUsed) =>
    line(label, isUsed ? "series" : "muted", values, {
      smooth: true,
      dotted: isUsed,
      dashed: !isUsed,
    });
  return chart({
    title: method === "reml" ? "Restricted likelihood of H" : "Likelihood of H",
    x: { values: profile.hurst, label: "Hurst index H (0.5 is short memory)", range: [0, 1] },
    y: { label: "Log-likelihood, from its peak", range: [-depth, depth / 15] },
    marks: [
      curve("Plain", heights, method !== "reml"),
      curve("Adjusted", adjusted, method === "reml"),
      strips("95% interval", "band", [[intervals.hurst.lower, intervals.hurst.upper]]),
      ...(hasProfileInterval(method) ? [rules("95% cut-off", "model", { y: [CUT_OFF] })] : []),
      rules(null, "muted", { x: [0.5] }),
    ],
    describe: (index) => [
      `H = ${fixed(profile.hurst[index], 3)}`,
      `${fixed(heights[index], 2)} from the peak`,
      `${fixed(adjusted[index], 2)} with an allowance for the other parameters`,
    ],
    height: 230,
  });
}
