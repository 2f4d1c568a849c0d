// A pile of the designer's own. The server draws and checks it after each change.

import { Problem, request, showProblem } from "./api.js";
import { morph } from "./live.js";
import { SchemaForm } from "./schema-form.js";
import { say } from "./text.js";

const TYPING_MS = 250;

export class Editor {
  // In design-file form.
  pile = null;
  // Its measures and capacity, only while the pile as it now stands is known to be acceptable.
  outcome = null;
  #turn = 0;

  constructor(card, onOutcome) {
    Object.assign(this, { card, onOutcome });
    this.form = new SchemaForm(card.querySelector("[data-fields]"), JSON.parse(card.dataset.form), () => this.check());
    document.addEventListener("caught-up", () => this.pile && this.check());
  }

  load(pile) {
    this.pile = pile;
    this.form.show(pile);
    this.check();
  }

  check() {
    const turn = ++this.#turn;
    this.outcome = null;
    this.card.setAttribute("aria-busy", "true");
    this.onOutcome();
    setTimeout(() => turn === this.#turn && this.pile && this.#preview(turn), TYPING_MS);
  }

  async #preview(turn) {
    let html;
    try {
      html = await request("POST", this.card.dataset.url, { pile: this.pile });
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (turn === this.#turn) showProblem(this.card, { message: `${say("editor.unchecked")} ${error.message}` });
      return;
    }
    if (turn !== this.#turn) return;
    const parts = new DOMParser().parseFromString(html, "text/html");
    const fresh = parts.getElementById("preview");
    const places = [...fresh.querySelectorAll("[data-place]")].map((objection) => objection.dataset.place);
    this.outcome = fresh.dataset.acceptable ? { ...fresh.dataset } : null;
    for (const id of ["preview", "glance"]) morph(document.getElementById(id), parts.getElementById(id));
    showProblem(this.card, null);
    this.form.mark(places);
    this.card.removeAttribute("aria-busy");
    this.onOutcome();
  }
}
