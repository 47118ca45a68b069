/** One value in web storage. Where a browser forbids storage, it lasts until the page is left. */
export function remembered(area, name) {
  let value = null;
  try {
    value = JSON.parse(window[area].getItem(name));
  } catch {
    // Forbidden or damaged: start empty.
  }
  return {
    get: () => value,
    set(next) {
      value = next;
      try {
        if (next === null) window[area].removeItem(name);
        else window[area].setItem(name, JSON.stringify(next));
      } catch {
        // The copy above still serves.
      }
    },
  };
}
