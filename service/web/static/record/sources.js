// Where a file comes from: a drop, the file chooser, or a bundled example.

import { exampleSource, fileSource } from "../api/files.js";
import { holdsModel } from "../model/loading.js";
import { chooseFileWith } from "../ui/forms.js";

// What an example's file does not say of itself.
const PRESETS = {
  "snow_basin.csv": {
    column: "flow",
    unit: "m3/s",
    covariates: [{ name: "snow" }, { name: "rain", accumulate_from: 10 }, { name: "index" }],
  },
};

/** `onSource` gets a record's source (api/files.js), and `onModel` a saved model's file. */
export function watchSources(onSource, onModel) {
  const zone = document.getElementById("drop-zone");
  const take = async (file) =>
    (await holdsModel(file)) ? onModel(file) : onSource(fileSource(file));

  for (const button of document.querySelectorAll("[data-example]")) {
    const { example } = button.dataset;
    button.onclick = () => onSource({ ...exampleSource(example), ...PRESETS[example] });
  }
  chooseFileWith(document.getElementById("choose-file"), take);
  chooseFileWith(document.getElementById("load-model"), onModel);

  // The whole window takes drops, or a near miss would replace the page with the file.
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("dragging", type === "dragover");
      if (type !== "drop" || !event.dataTransfer.files.length) return;
      if (!zone.offsetParent) document.getElementById("record-tab").click();
      take(event.dataTransfer.files[0]);
    });
  }
}
