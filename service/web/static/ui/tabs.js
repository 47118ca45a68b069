// Tabs: the page's tasks, and the views of one result.

import { element } from "./dom.js";

let viewsMade = 0;

function select(tabs, panels, open) {
  tabs.forEach((tab, index) => {
    tab.setAttribute("aria-selected", index === open);
    tab.tabIndex = index === open ? 0 : -1;
    panels[index].hidden = index !== open;
  });
}

function listen(tabs, choose) {
  tabs.forEach((tab, index) => {
    tab.onclick = () => choose(index);
    tab.onkeydown = (event) => {
      const target = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
      if (target === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      const next = tabs.at(target % tabs.length);
      next.focus();
      next.click();
    };
  });
}

/** The address holds the open task, so that a reload comes back to it. */
export function setUpTabs() {
  const tabs = [...document.querySelectorAll(".masthead [role=tab]")];
  const panels = tabs.map((tab) => document.getElementById(tab.getAttribute("aria-controls")));
  // Not the panel's bare id, or the browser would scroll the tabs out of sight.
  const hashes = panels.map(({ id }) => `#/${id}`);

  function follow() {
    const open = Math.max(0, hashes.indexOf(location.hash));
    const task = (document.body.dataset.task = panels[open].id);
    select(tabs, panels, open);
    for (const node of document.querySelectorAll("[data-tasks]")) {
      node.hidden = !node.dataset.tasks.split(" ").includes(task);
    }
  }

  listen(tabs, (index) => {
    history.replaceState(null, "", hashes[index]);
    follow();
  });
  addEventListener("hashchange", follow);
  follow();
}

/** One of `choices` at a time. Each is `[title, build]` or falsy, and is built when first opened. */
export function views(label, choices) {
  const offered = choices.filter(Boolean);
  const ids = offered.map(() => `view-${++viewsMade}`);
  const tabs = offered.map(([title], index) =>
    element("button", { role: "tab", id: `${ids[index]}-tab`, "aria-controls": ids[index] }, title),
  );
  const panels = ids.map((id) =>
    element("div", { role: "tabpanel", id, "aria-labelledby": `${id}-tab` }),
  );
  function open(index) {
    const [, build] = offered[index];
    if (!panels[index].hasChildNodes()) panels[index].append(...build().flat().filter(Boolean));
    select(tabs, panels, index);
  }
  listen(tabs, open);
  open(0);
  return element(
    "div.views",
    element("div", { role: "tablist", "aria-label": label }, tabs),
    panels,
  );
}
