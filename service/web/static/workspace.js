// What the tasks share. Each is null while there is none.

export const workspace = {
  /** The reply of POST /series, with the `source` and the `fields` that it was read from. */
  record: null,
  /** `{record, options, fit}`, from the Fit panel. */
  fitted: null,
  /** `{fileName, model}`, from a saved model. */
  loaded: null,
};
const listeners = { record: [], fitted: [], loaded: [] };

export const watch = (name, listener) => listeners[name].push(listener);

export function share(name, value) {
  if (workspace[name] === value) return;
  workspace[name] = value;
  for (const listener of listeners[name]) listener(value);
}
