// The fields and rows of a form in templates/setup/entry_form.html.

const controlsOf = (part) => (part ? [...part.querySelectorAll("[data-name]")] : []);

/** What is not plainly a number goes to the server as typed, which then says what is wrong with it. */
function valueOf(control) {
  const text = control.value.trim();
  const plain = text.normalize("NFKC").replace("。", ".");
  return "number" in control.dataset && /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : text;
}

export class EntryTable {
  constructor(form) {
    this.form = form;
    this.counter = form.dataset.counter;
    this.body = form.querySelector("tbody");
    this.inputs = controlsOf(form.querySelector("[data-inputs]"));
    form.querySelector("[data-add-row]")?.addEventListener("click", () => controlsOf(this.#row(this.rows.length)).at(this.counter ? 1 : 0).focus());
    this.body?.addEventListener("paste", (event) => this.#paste(event));
    this.body?.addEventListener("keydown", (event) => this.#enter(event));
  }

  get rows() {
    return this.body ? [...this.body.rows] : [];
  }

  /** The rows in which something was typed, beside what the page filled in. */
  get filled() {
    const typed = ({ value, dataset }) => dataset.name !== this.counter && value.trim() && value !== dataset.given;
    return this.rows.filter((row) => controlsOf(row).some(typed));
  }

  /** Each control takes as its name the place that the server would give it, so that it can be marked. */
  static read(controls, prefix) {
    for (const control of controls) control.name = prefix + control.dataset.name;
    return Object.fromEntries(controls.filter(({ value }) => value.trim()).map((control) => [control.dataset.name, valueOf(control)]));
  }

  items() {
    for (const control of controlsOf(this.body)) control.name = "-";
    return this.filled.map((row, index) => EntryTable.read(controlsOf(row), `${this.form.dataset.list}[${index + 1}].`));
  }

  /** "Row 3 · Lift (m)" for a place of the server's. */
  describe(place, say) {
    const control = [...this.form.elements].find(({ name }) => name === place);
    if (!control) return place;
    const row = this.rows.indexOf(control.closest("tr")) + 1;
    return row ? `${say("entry.row", { row })} · ${control.getAttribute("aria-label")}` : control.closest("label").firstElementChild.textContent.replace(" *", "");
  }

  numberFrom(first) {
    if (this.counter && !this.filled.length) this.rows.forEach((row, index) => (controlsOf(row)[0].value = first + index));
  }

  fill(items) {
    const set = (controls, item) => controls.forEach((control) => (control.value = item[control.dataset.name] ?? ""));
    set(this.inputs, items[0]);
    if (!this.body) return;
    this.body.replaceChildren();
    items.forEach((item, index) => set(controlsOf(this.#row(index)), item));
  }

  #row(index) {
    while (this.rows.length <= index) {
      const last = this.rows.at(-1);
      this.body.append(this.form.querySelector("template").content.cloneNode(true));
      if (this.counter) controlsOf(this.rows.at(-1))[0].value = (last ? Number(controlsOf(last)[0].value) || 0 : 0) + 1;
    }
    return this.rows[index];
  }

  #at = (control) => [this.rows.indexOf(control.closest("tr")), control.closest("td").cellIndex];

  /** Enter goes down a column, as in a spreadsheet. It does not save half a table. */
  #enter(event) {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("input")) return;
    event.preventDefault();
    const [row, column] = this.#at(event.target);
    controlsOf(this.#row(row + 1))[column].focus();
  }

  #paste(event) {
    const lines = event.clipboardData.getData("text").replace(/[\r\n]+$/, "").split(/\r?\n/).map((line) => line.split("\t"));
    if (lines.length === 1 && lines[0].length === 1) return;
    event.preventDefault();
    const [row, column] = this.#at(event.target);
    lines.forEach((cells, down) => {
      controlsOf(this.#row(row + down)).slice(column, column + cells.length).forEach((control, across) => {
        const text = cells[across].trim();
        control.value = [...(control.options ?? [])].find((option) => option.text === text)?.value ?? text;
      });
    });
  }
}
