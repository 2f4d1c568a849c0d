// The designer's choice on a case. The page changes under it as readings come, so it is held here, with
// the state of the case that it was made on. Nothing is sent until the two agree again.

import { api, onSubmit, toast } from "./api.js";
import { Editor } from "./editor.js";
import { refresh } from "./live.js";
import { say } from "./text.js";

const byId = (id) => document.getElementById(id);
const form = byId("decision");
const { reason, looked, despite } = form.elements;
const editor = new Editor(byId("editor"), show);
const radioOf = (value) => byId(`pick-${value}`);
const current = () => ({ ...byId("case").dataset });

// The case as the designer last took it in, and as the page last showed it.
let seen = current();
let shown = seen;
// The radio's value and data, as they were when it was chosen.
let pick = null;
// A choice that was taken away.
let lost = null;
let sending = false;

const outdated = () => seen.version !== current().version || (pick && pick.facts !== radioOf(pick.value)?.dataset.facts);

function choose(radio) {
  pick = { value: radio.value, ...radio.dataset };
  [seen, lost, despite.checked, looked.checked] = [current(), null, false, false];
  if (pick.value === "own" && !editor.pile) editor.load(JSON.parse(pick.pile));
  show();
}

function changes() {
  const now = current();
  if (!now.deciding) return [say("decide.overtaken")];
  if (!outdated() && !lost) return [];
  return [
    say("decide.changed"),
    seen.capacity !== now.capacity && say("decide.capacity_changed", { before: seen.capacity, after: now.capacity }),
    lost && say("decide.gone", lost),
  ].filter(Boolean);
}

function show() {
  const { deciding } = current();
  const radio = pick && radioOf(pick.value);
  const own = pick?.value === "own";
  for (const other of document.querySelectorAll('[name="choice"]')) other.checked = other === radio;
  form.hidden = !deciding && !reason.value && !pick;
  byId("editor").hidden = !own || !deciding;

  const changed = sending ? [] : changes();
  const unconfirmed = Boolean(radio && outdated());
  byId("changed").hidden = !changed.length;
  byId("changed").querySelector("[data-text]").textContent = changed.join(" ");
  byId("changed").querySelector("[data-confirm]").hidden = !unconfirmed;

  const facts = radio && (own ? editor.outcome : radio.dataset);
  byId("picked").textContent = facts ? say("decide.picked", facts) : own ? pick.summary : say("decide.none");
  byId("picked").classList.toggle("muted", !facts);
  const shortfall = radio?.dataset.shortfall ?? "";
  byId("shortfall").hidden = !shortfall;
  byId("shortfall").querySelector("[data-text]").textContent = shortfall;

  const button = byId("decide");
  button.disabled = sending || !facts || (unconfirmed && !looked.checked) || Boolean(shortfall && !despite.checked);
  button.textContent = say(pick?.value === "accept" ? "decide.accept" : "decide.send");
  button.className = `button ${shortfall ? "danger" : "primary"}`;
}

function pageChanged() {
  const now = { ...current(), facts: pick && radioOf(pick.value)?.dataset.facts };
  const newer = now.version !== shown.version;
  if (newer || (pick && now.facts !== (shown.pick === pick ? shown.facts : pick.facts))) {
    looked.checked = despite.checked = false;
    if (!sending && now.deciding) toast(say("decide.changed"));
    if (editor.pile) editor.check();
  }
  if (pick && now.deciding && !radioOf(pick.value)) [lost, pick] = [pick, null];
  shown = { ...now, pick };
  show();
}

async function decide(given) {
  const choice = { own: { pile: editor.pile }, accept: { accept_as_built: true } }[pick.value] ?? { proposal: pick.value };
  const version = Number((looked.checked ? current() : seen).version);
  sending = true;
  show();
  try {
    const decided = await api("POST", form.dataset.url, { version, reason: given.get("reason"), ...choice });
    form.reset();
    pick = editor.pile = null;
    history.replaceState(null, "", location.pathname);
    toast(say("decide.made", decided));
    await refresh();
    seen = current();
    scrollTo({ top: 0 });
  } catch (problem) {
    // After no answer at all, too, the page is the only way to learn what became of the case.
    if (problem.status) await refresh();
    else refresh();
    throw problem;
  } finally {
    sending = false;
    show();
  }
}

document.addEventListener("change", ({ target }) => (target.name === "choice" ? choose(target) : show()));
document.addEventListener("refreshed", pageChanged);
document.addEventListener("click", ({ target }) => {
  const copy = target.closest("[data-edit], #editor [data-reset]");
  if (copy) {
    editor.load(JSON.parse(copy.dataset.edit ?? radioOf("own").dataset.pile));
    choose(radioOf("own"));
    byId("editor").scrollIntoView();
  } else if (!target.closest("label")) {
    target.closest(".proposal")?.querySelector('[name="choice"]').click();
  }
});
onSubmit(form, decide);
// On a slow network, a choice can be made before this has loaded.
const early = document.querySelector('[name="choice"]:checked');
if (early) choose(early);
else show();
