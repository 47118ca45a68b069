// Shifts and trends of a record's level, in words.

import { figure, percent, span } from "../ui/format.js";
import { dayName, stepName } from "./calendar.js";

/** `size` is on the transformed scale, where a step in a plain log is a ratio. */
function sizeText(size, { kind, shift }) {
  const direction = size < 0 ? "a fall" : "a rise";
  if (kind === "log" && !shift) return `${direction} of ${percent(Math.abs(Math.expm1(size)))}`;
  const scale = kind === "none" ? "" : " on the transformed scale";
  return `${direction} of ${figure(Math.abs(size), 3)}${scale}`;
}

/** The changes that the model allows for, as `[name, text]`. */
export function fittedChanges({ model: { level_changes: changes = [], transform } }) {
  const when = (time) => (typeof time === "string" ? dayName(time) : `step ${time + 1}`);
  return changes.map(({ kind, start, end, size }) => [
    kind === "shift" ? `Shift on ${when(end)}` : `Trend, ${span(start, end, when)}`,
    sizeText(size, transform),
  ]);
}

/** The tests for a change that the model does not allow for, as `[question, test]`. */
export function changeTests({ diagnostics: { level_shift: shift, trend }, model }, series) {
  const size = (test) => sizeText(test.size, model.transform);
  return [
    shift && [
      `Did the level shift? (likeliest: ${size(shift)} from ${stepName(series, shift.index)})`,
      shift,
    ],
    trend && [`Is there a trend? (${size(trend)} in all)`, trend],
  ].filter(Boolean);
}
