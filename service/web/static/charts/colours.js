/** A colour of the style sheet. Look it up at each drawing, since the scheme may have changed. */
export const colourOf = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
