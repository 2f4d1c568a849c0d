// The pages of records and tests: printing, the site's details, and entering tests.

import { api, onSubmit, toast } from "./api.js";
import { say } from "./text.js";

const site = document.body.dataset.api.replace("/api/v1", "");
const pathOf = (fields) => `piles/${encodeURIComponent(fields.get("pile").trim())}`;
const filled = (fields) => [...fields].filter(([name, value]) => !["pile", "file"].includes(name) && value !== "");

function on(id, action) {
  const form = document.getElementById(id);
  if (form) onSubmit(form, action);
}

document.getElementById("print")?.addEventListener("click", () => print());

// So that a form's second page also names its pile. The policy allows no inline style.
const papers = document.querySelector("[data-footer]");
if (papers) document.documentElement.style.setProperty("--footer", `"${CSS.escape(papers.dataset.footer)}"`);

for (const form of document.querySelectorAll("form[data-go]")) {
  onSubmit(form, (fields) => location.assign(`${site}/${pathOf(fields)}/${form.dataset.go}`));
}

on("details", async (fields) => {
  await api("PUT", "details", Object.fromEntries(filled(fields)));
  toast(say("details_saved"));
});

on("report", async (fields) => {
  await api("POST", `${pathOf(fields)}/inspections`, { kind: "test", ...Object.fromEntries(filled(fields)) });
  location.assign(location.pathname);
});

on("load-test", async (fields) => {
  await api("POST", `${pathOf(fields)}/load-tests?${new URLSearchParams(filled(fields))}`, fields.get("file"));
  location.assign(`${site}/${pathOf(fields)}/tests`);
});
