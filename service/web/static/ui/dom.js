// Building elements. A string is always added as text, never parsed as markup.

/** `element("p.note", {title: "…"}, "text", child)`. Children that are falsy are left out. */
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (typeof value === "function") node[name] = value;
      else node.setAttribute(name, value);
    }
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

export const note = (...text) => element("p.note", ...text);

export const button = (text, onclick) => element("button", { type: "button", onclick }, text);

/** Its content is built when it is first opened, since some tables have thousands of cells. */
export function disclosure(summary, build) {
  const details = element("details", element("summary", summary));
  details.addEventListener("toggle", () => details.append(build()), { once: true });
  return details;
}

export function facts(pairs) {
  const items = pairs.map(([name, value]) =>
    element("div", element("dt", name), element("dd", value)),
  );
  return element("dl.facts", items);
}

/** Each row's first cell heads it. `groups` are `[title, columns spanned]` above the headings. */
export function table(title, headings, rows, groups) {
  const group = ([text, colspan]) => element(text ? "th.group" : "td", { colspan }, text);
  const head = element(
    "thead",
    groups && element("tr", groups.map(group)),
    element(
      "tr",
      headings.map((text) => element("th", { scope: "col" }, text)),
    ),
  );
  const row = ([first, ...rest]) =>
    element(
      "tr",
      element("th", { scope: "row" }, first),
      rest.map((cell) => element("td", cell)),
    );
  // It scrolls sideways on a phone, so the keyboard must be able to reach it.
  const region = { tabindex: 0, role: "region", "aria-label": title };
  return element("div.table", region, element("table", head, element("tbody", rows.map(row))));
}

export const isNote = ({ severity }) => severity === "note";

/** Warnings in full view, and routine notes folded away under them. */
export function warningList(notices) {
  const item = (notice) =>
    element(
      "li",
      { "data-code": notice.code },
      !isNote(notice) && element("strong", "Warning "),
      notice.message,
      " ",
      element("code", notice.code),
    );
  const warnings = notices.filter((notice) => !isNote(notice)).map(item);
  const notes = notices.filter(isNote).map(item);
  const count = notes.length === 1 ? "1 note" : `${notes.length} notes`;
  const parts = [
    warnings.length > 0 && element("ul.warnings", warnings),
    notes.length > 0 && element("details.routine", element("summary", count), element("ul", notes)),
  ];
  return notices.length > 0 && element("div.notices", parts);
}
