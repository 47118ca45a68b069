// Where a file comes from: a drop, the file chooser, or the bundled example.

import { CSV_TYPE, Problem, send } from "../api/http.js";

const EXAMPLE = { fileName: "delaware.csv", filePath: "/static/examples/delaware.csv" };

async function loadExample(signal) {
  const blob = await send("GET", EXAMPLE.filePath, { accept: CSV_TYPE, signal });
  const comments = (await blob.text()).split("\n").filter((line) => line.startsWith("#"));
  return { blob, credit: comments.map((line) => line.slice(1).trim()).join(" ") };
}

/** Tried first, since `fetch` reports a file that it cannot read as a fault of the network. */
async function loadFile(file) {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Problem({
      detail: "The browser cannot open this file. If it has changed or moved, choose it again.",
    });
  }
  return { blob: file };
}

/** `onSource` gets `{fileName, filePath, load(signal)}`. Only the example has a `filePath`. */
export function watchSources(onSource) {
  const input = document.getElementById("file");
  const zone = document.getElementById("drop-zone");
  const take = (file) => file && onSource({ fileName: file.name, load: () => loadFile(file) });

  document.getElementById("use-example").onclick = () =>
    onSource({ ...EXAMPLE, load: loadExample });
  document.getElementById("choose-file").onclick = () => input.click();
  input.onchange = () => {
    take(input.files[0]);
    input.value = ""; // so that the same file, once corrected, can be chosen again
  };

  // The whole window takes drops, or a near miss would replace the page with the file.
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("dragging", type === "dragover");
      if (type !== "drop") return;
      document.getElementById("record-tab").click();
      take(event.dataTransfer.files[0]);
    });
  }
}
