// Reading a file with POST /series. A source is `{fileName, filePath, load(signal)}`.

import { CSV_TYPE, Problem, send } from "./http.js";

export function exampleSource(fileName) {
  const filePath = `/static/examples/${fileName}`;
  async function load(signal) {
    const blob = await send("GET", filePath, { accept: CSV_TYPE, signal });
    const comments = (await blob.text()).split("\n").filter((line) => line.startsWith("#"));
    return { blob, credit: comments.map((line) => line.slice(1).trim()).join(" ") };
  }
  return { fileName, filePath, load };
}

export function fileSource(file) {
  // Tried first, since `fetch` reports a file that it cannot read as a fault of the network.
  async function load() {
    try {
      await file.slice(0, 1).arrayBuffer();
    } catch {
      throw new Problem({
        detail: "The browser cannot open this file. If it has changed or moved, choose it again.",
      });
    }
    return { blob: file };
  }
  return { fileName: file.name, load };
}

/** Resolves to `{result, call}` as `compute` does, with an example's `credit`. */
export async function readSeries({ fileName, filePath, load }, fields, signal) {
  const { blob, credit } = await load(signal);
  const body = new FormData();
  body.append("file", blob, fileName);
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  const result = await send("POST", "/series", { body, signal });
  return { result, credit, call: { path: "/series", fileName, filePath, fields } };
}
