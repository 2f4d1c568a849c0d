// Acknowledging one alert, or all that are ticked.

import { api, onSubmit, toast } from "./api.js";
import { refresh } from "./live.js";
import { say } from "./text.js";

const form = document.getElementById("acknowledge");
const boxes = () => [...document.querySelectorAll('input[name="alert"]')];

function showTicked() {
  const count = boxes().filter((box) => box.checked).length;
  const all = document.getElementById("tick-all");
  form.hidden = !count;
  form.querySelector("[data-count]").textContent = say("alerts.ticked", { count });
  if (all) Object.assign(all, { checked: count && count === boxes().length, indeterminate: count && count < boxes().length });
}

function tickAll(checked) {
  for (const box of boxes()) box.checked = checked;
  showTicked();
}

async function acknowledge(given, button) {
  const one = button?.name === "only";
  const { acknowledged, skipped } = await api("POST", "alerts/acknowledge", {
    ids: (one ? [button.value] : given.getAll("alert")).map(Number),
    comment: (!one && given.get("comment").trim()) || null,
  });
  if (!one) form.reset();
  const also = skipped.length ? say("alerts.skipped", { count: skipped.length }) : "";
  toast(`${say("alerts.acknowledged", { count: acknowledged.length })} ${also}`);
  await refresh();
}

if (form) {
  onSubmit(form, acknowledge);
  form.querySelector("[data-all]").addEventListener("click", () => tickAll(true));
  // Enter would otherwise press the form's first button, which is the top row's.
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || event.target.form !== form || event.target.tagName !== "INPUT") return;
    event.preventDefault();
    if (!form.hidden) form.requestSubmit();
  });
  document.addEventListener("change", ({ target }) => (target.id === "tick-all" ? tickAll(target.checked) : showTicked()));
  document.addEventListener("refreshed", showTicked);
}
