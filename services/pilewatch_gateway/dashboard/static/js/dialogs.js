// The dialogs of templates/setup/parts.html: one that acts on a row, and one that shows a secret once.

import { onSubmit, showProblem, toast } from "./api.js";
import { refresh } from "./live.js";
import { element, say } from "./text.js";

// For each open dialog, the data of the button that opened it.
const subjects = new WeakMap();

document.addEventListener("click", ({ target }) => {
  target.closest("[data-close]")?.closest("dialog").close();
  const button = target.closest("[data-dialog]");
  if (!button) return;
  const dialog = document.getElementById(button.dataset.dialog);
  const form = dialog.querySelector("form");
  subjects.set(dialog, { ...button.dataset });
  form.reset();
  showProblem(form, null);
  if (button.dataset.role && form.elements.role) form.elements.role.value = button.dataset.role;
  dialog.querySelector("[data-subject]").textContent = button.dataset.name ?? "";
  dialog.showModal();
});

/** Runs `action(values, subject)` on submit, where an empty field is null. Then closes and refreshes. */
export function onDialog(id, action) {
  const dialog = document.getElementById(id);
  if (!dialog) return;
  onSubmit(dialog.querySelector("form"), async (data) => {
    const values = Object.fromEntries([...data].map(([name, value]) => [name, value.trim() || null]));
    await action(values, subjects.get(dialog));
    dialog.close();
    await refresh();
  });
}

/** By selection, since a page that came over plain HTTP has no clipboard object. */
function copy(code, button) {
  getSelection().selectAllChildren(code);
  if (document.execCommand("copy")) button.textContent = say("setup.copied");
}

/** `lines` are [label, text]. They leave the page when it is closed. */
export function showOnce(title, about, lines) {
  const dialog = document.getElementById("once");
  const list = dialog.querySelector("dl");
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector("[data-about]").textContent = about;
  list.replaceChildren(
    ...lines.flatMap(([name, text]) => {
      const code = element("code", { id: `once-${name}` }, text);
      const button = element("button", { type: "button", className: "button small", onclick: () => copy(code, button) }, say("setup.copy"));
      return [element("dt", {}, say(`once.${name}`)), element("dd", {}, code), element("dd", {}, button)];
    }),
  );
  dialog.onclose = () => dialog.open || list.replaceChildren();
  dialog.showModal();
}

export const saved = () => toast(say("setup.saved"));
