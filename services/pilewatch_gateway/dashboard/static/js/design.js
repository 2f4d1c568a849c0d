// Uploading a design: choose files, answer questions, see the preview, apply.

import { Problem, api, onSubmit } from "./api.js";
import { showPreview } from "./design-preview.js";
import { element, number, say } from "./text.js";

const [form, picker, drop, chosen, questions, result, apply] = ["upload", "files", "drop", "chosen", "questions", "result", "apply"].map((id) => document.getElementById(id));
const SOILS = JSON.parse(form.dataset.soils);
const QUESTION = "input.unknown_soil";

// By name. Each is a copy: a browser refuses to send a file that was saved again after it was chosen.
const files = new Map();
const answers = new Map();
// What the preview on the page was made from, and its digest.
let previewed = null;
let edits = 0;

function outdate() {
  edits += 1;
  previewed = null;
  result.hidden = true;
}

function showFiles() {
  outdate();
  chosen.hidden = !files.size;
  chosen.replaceChildren(
    ...[...files].map(([name, { size }]) => {
      const onclick = () => files.delete(name) && showFiles();
      return element(
        "li",
        {},
        element("span", { className: "id lines" }, name),
        element("span", { className: "muted small nowrap" }, `${number(Math.ceil(size / 1000))} kB`),
        element("button", { type: "button", className: "button small", onclick }, say("upload.remove")),
      );
    }),
  );
}

function take(given) {
  for (const file of given) {
    const copy = file.size > Number(form.dataset.mostBytes) ? null : file.arrayBuffer().catch(() => null);
    files.set(file.name, { size: file.size, copy });
  }
  showFiles();
}

function takePicked() {
  take(picker.files);
  picker.value = "";
}

picker.addEventListener("change", takePicked);
// On a slow network, files may be chosen before this script has come.
takePicked();
form.querySelector(".primary").disabled = false;
for (const name of ["dragover", "dragleave", "drop"]) {
  drop.addEventListener(name, (event) => {
    event.preventDefault();
    drop.classList.toggle("over", name === "dragover");
    if (name === "drop") take(event.dataTransfer.files);
  });
}
form.addEventListener("input", ({ target }) => target.name && outdate());

/** Earlier answers stay on the page, where they can be changed. No soil is chosen beforehand. */
function ask(asked) {
  for (const { place, values } of asked.filter(({ values }) => !answers.has(values.name))) {
    const select = element("select", { name: `soil-${answers.size}` }, new Option(say("upload.which_soil"), ""), ...SOILS.map(([soil, text]) => new Option(text, soil)));
    answers.set(values.name, select);
    questions.lastElementChild.append(element("label", { className: "field" }, element("span", {}, values.name), select, element("small", {}, place)));
  }
  questions.hidden = !answers.size;
}

async function bodyOf() {
  const most = Number(form.dataset.mostBytes);
  if (!files.size) throw new Problem({ detail: say("upload.no_file") });
  if ([...files.values()].reduce((sum, { size }) => sum + size, 0) > most) {
    throw new Problem({ detail: say("upload.too_large", { most: most / 1e6 }) });
  }
  const body = new FormData();
  for (const [name, { copy }] of files) {
    const content = await copy;
    if (!content) throw new Problem({ detail: say("upload.unreadable", { name }) });
    body.append("file", new Blob([content]), name);
  }
  for (const [name, { value }] of answers) if (value) body.append("soil", `${name}=${value}`);
  return body;
}

onSubmit(form, async (data) => {
  outdate();
  const began = edits;
  const query = new URLSearchParams([...data].filter(([name, value]) => !name.startsWith("soil-") && value.trim()));
  const body = await bodyOf();
  const preview = await api("POST", `/api/v1/design-preview?${query}`, body);
  if (began !== edits) return;
  const asked = preview.problems.filter(({ code }) => code === QUESTION);
  ask(asked);
  showPreview(preview, JSON.parse(form.dataset.types));
  result.hidden = false;
  previewed = preview.changes && { body, query, changes: preview.changes };
  (asked.length ? questions : result).scrollIntoView({ block: asked.length ? "center" : "start" });
});

onSubmit(apply, async (data) => {
  const { body, query, changes } = previewed;
  body.set("reason", data.get("reason"));
  query.delete("site");
  query.set("preview", changes.preview);
  await api("PUT", `/api/v1/sites/${changes.site}/design?${query}`, body);
  location.assign(`/sites/${changes.site}/design?applied`);
});
