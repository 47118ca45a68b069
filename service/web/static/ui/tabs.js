// The two tabs. The address holds the open one, so that a reload comes back to it.

export function setUpTabs() {
  const tabs = [...document.querySelectorAll("[role=tab]")];
  const panelOf = (tab) => document.getElementById(tab.getAttribute("aria-controls"));
  // Not the panel's bare id, or the browser would scroll the tabs out of sight.
  const hashOf = (tab) => `#/${panelOf(tab).id}`;

  function follow() {
    const open = tabs.find((tab) => hashOf(tab) === location.hash) ?? tabs[0];
    for (const tab of tabs) {
      tab.setAttribute("aria-selected", tab === open);
      tab.tabIndex = tab === open ? 0 : -1;
      panelOf(tab).hidden = tab !== open;
    }
  }

  tabs.forEach((tab, index) => {
    tab.onclick = () => {
      history.replaceState(null, "", hashOf(tab));
      follow();
    };
    tab.onkeydown = (event) => {
      const target = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
      if (target === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      const next = tabs.at(target % tabs.length);
      next.focus();
      next.click();
    };
  });
  addEventListener("hashchange", follow);
  follow();
}
