// Volumes from flows, in the units that water managers use.

const SECONDS_A_DAY = 86_400;
const CUBIC_FEET_AN_ACRE_FOOT = 43_560;

/** `factor` turns a flow × days into `unit`. */
export const VOLUMES = {
  metric: {
    flow: "m³/s",
    unit: "million m³",
    factor: SECONDS_A_DAY / 1e6,
    pattern: /^(m\^?[3³] ?(\/ ?s(ec)?|s\^?-1)|cumecs?|cms|cubic met(er|re)s per second)$/i,
  },
  customary: {
    flow: "ft³/s",
    unit: "thousand acre-feet",
    factor: SECONDS_A_DAY / CUBIC_FEET_AN_ACRE_FOOT / 1e3,
    pattern: /^(ft\^?[3³] ?(\/ ?s(ec)?|s\^?-1)|cfs|cubic feet per second)$/i,
  },
};

/** The key in VOLUMES that suits this unit, if it is a flow that the page knows. */
export const volumeKind = (unit) =>
  Object.keys(VOLUMES).find((kind) => VOLUMES[kind].pattern.test(unit ?? ""));
