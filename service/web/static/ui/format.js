// Numbers and names as text. The locale is fixed, so that a point is always the decimal mark.

const ABSENT = "–";
const cachedFormats = new Map();

function formatted(value, options) {
  if (value === null || value === undefined) return ABSENT;
  const name = JSON.stringify(options);
  if (!cachedFormats.has(name)) {
    cachedFormats.set(
      name,
      new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options }),
    );
  }
  return cachedFormats.get(name).format(value).replaceAll("-", "−");
}

export const fixed = (value, decimals = 0) =>
  formatted(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

/** To `digits` significant figures, but never rounding a whole number's own digits away. */
export function figure(value, digits = 4) {
  const size = Math.abs(value);
  if (size >= 1e10 || (size > 0 && size < 1e-4)) {
    return formatted(value, {
      notation: "scientific",
      maximumSignificantDigits: digits,
    }).toLowerCase();
  }
  return size >= 10 ** digits
    ? fixed(value)
    : formatted(value, { maximumSignificantDigits: digits });
}

/**
 * One format for figures that are read together. It gives `digits` figures in the largest, and two
 * in their spread, since water levels may differ only in their fifth.
 */
export function formatFor(values, digits = 4) {
  const known = values.filter(Number.isFinite);
  const least = known.reduce((a, b) => Math.min(a, b), known[0] ?? 0);
  const most = known.reduce((a, b) => Math.max(a, b), least);
  const size = Math.max(-least, most);
  if (size >= 1e10 || size < 1e-4) return (value) => figure(value, digits);
  const decimalsFor = (number, figures) => figures - 1 - Math.floor(Math.log10(number));
  const spread = most - least > size * 1e-9 ? most - least : size;
  const decimals = Math.max(0, decimalsFor(size, digits), decimalsFor(spread, 2));
  // A low flow beside a flood must not be rounded to a dry river.
  return (value) =>
    least > 0 && value < 10 ** -decimals ? figure(value, 2) : fixed(value, decimals);
}

export const percent = (share, decimals = 0) =>
  share === null ? ABSENT : `${fixed(100 * share, decimals)}%`;

export const span = (lower, upper, format = figure) => `${format(lower)} to ${format(upper)}`;

export const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;

export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

export const METHOD_NAMES = {
  reml: "Restricted likelihood (REML)",
  mle: "Maximum likelihood",
  one_step: "One-step",
  initial: "Initial (GPH and GLSE)",
  subseries: "Subseries GLSE",
};

export function transformName({ kind, shift, power }) {
  const name = { none: "none", log: "log", box_cox: `Box–Cox, power ${figure(power, 3)}` }[kind];
  return shift ? `${name}, shift ${figure(shift, 3)}` : name;
}
