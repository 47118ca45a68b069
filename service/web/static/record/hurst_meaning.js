// H in plain words. The verdict rests on the interval, never on the estimate alone.

import { stepNoun } from "./calendar.js";
import { hasProfileInterval } from "./hurst_profile.js";

const hasWarning = (warnings, wanted) => warnings.some(({ code }) => code === wanted);

function reading({ model, method, intervals, warnings }, { mean, hurst_bounds: bounds }) {
  const { lower, upper } = intervals.hurst;
  const step = stepNoun(model);
  const allowedFor = [
    model.period > 1 && mean === "seasonal" && "the seasons",
    model.phi.some((lags) => lags.length) && `the carry-over from ${step} to ${step}`,
  ].filter(Boolean);
  const beyond = allowedFor.length ? `Beyond ${allowedFor.join(" and ")}, high` : "High";

  if (bounds && (bounds[0] > 0.01 || bounds[1] < 0.99)) {
    return [
      `H was confined to ${bounds.join(" to ")}`,
      "The estimate and its interval hold only within the bounds that you set, so they do not show " +
        "whether the record has long memory. Clear the bounds to see that.",
    ];
  }
  const hasChanged = hasWarning(warnings, "level-shift") || hasWarning(warnings, "trend");
  if (hasChanged && !hasWarning(warnings, "hurst-at-boundary")) {
    return [
      "The record's level seems to have changed",
      "A shift or a trend can pass for long memory, so do not rely on this H yet. If a dam, a diversion " +
        "or a new gauge explains the change, give its date or a trend under “More model options”, and fit again.",
    ];
  }
  if (hasWarning(warnings, "rival-peak")) {
    return [
      "This record supports two explanations",
      `The likelihood has a second peak. A high H with modest carry-over from ${step} to ${step} and a low H ` +
        "with strong carry-over can fit a record alike, yet imply different long droughts. Do not rest a design on this one value.",
    ];
  }
  if (hasWarning(warnings, "biased-hurst")) {
    return [
      "The model has too many parameters to settle H",
      "With an allowance for them, the likelihood peaks elsewhere: see the adjusted curve. " +
        "Try a lower order before you read H as a measure of this record's memory.",
    ];
  }
  if (hasWarning(warnings, "hurst-at-boundary")) {
    const isFine = ["daily", "weekly"].includes(model.frequency);
    return [
      "H is at the edge of its range",
      "This suggests that the model does not suit the record, so do not read H as a measure of its memory. " +
        `Try another order or transform${isFine ? ", or aggregate to months" : ""}.`,
    ];
  }
  if (lower > 0.5) {
    return [
      "This record shows long memory",
      `The whole interval is above 0.5. ${beyond} and low values cluster in long spells, so a short-memory ` +
        "model would tend to understate long droughts. A trend or a change of gauge can look the same.",
    ];
  }
  if (upper < 0.5) {
    return [
      "The fitted noise is anti-persistent",
      `The whole interval is below 0.5. ${beyond} and low values tend to offset each other in the long run. ` +
        "The record may still have long spells: a low H often comes with strong carry-over.",
    ];
  }
  return [
    `This ${hasProfileInterval(method) ? "record" : "method"} does not settle whether there is long memory`,
    "The interval includes 0.5, the value for short memory. That is not evidence that long memory is absent: " +
      "any H in the interval may be the true one, and the higher ones mean longer droughts.",
  ];
}

function doubts({ model, method, diagnostics }, { mean }) {
  return [
    model.hurst > 0.95 &&
      "With H this near 1, the long-run mean is barely determined. Look at the Ensemble task's checks before you use synthetic records.",
    mean === "zero" &&
      "The mean was taken to be zero. If it is not, that alone can pass for long memory.",
    mean === "constant" &&
      model.period > 1 &&
      "The mean was taken to be the same in every season. If it is not, H is biased.",
    diagnostics.portmanteau?.p_value < 0.01 &&
      "The residuals are still correlated, so H may be standing in for something else. Try a higher order before you rely on it.",
    !hasProfileInterval(method) &&
      "This method's interval is a large-sample one, and takes no account of a second peak. Check it against REML.",
  ].filter(Boolean);
}

export function meaningOfHurst(fit, options) {
  const [headline, sentence] = reading(fit, options);
  return { headline, sentences: [sentence, ...doubts(fit, options)] };
}
