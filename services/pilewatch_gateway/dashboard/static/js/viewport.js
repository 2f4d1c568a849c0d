// Panning and zooming over ground in metres, with y upwards: by drag, wheel or pinch.

const MARGIN = 40;
// Zoomed in all the way, neighbouring piles are this many pixels apart.
const [WIDEST_FIT, WIDEST] = [80, 240];

export class Viewport {
  // The point at the centre, and pixels to a metre.
  x = 0;
  y = 0;
  scale = 1;
  // Whether the last press moved, and so was no click.
  dragged = false;
  #moved = false;
  #pointers = new Map();

  constructor(surface, onChange) {
    Object.assign(this, { surface, onChange });
    new ResizeObserver(() => this.#settle()).observe(surface);
    surface.addEventListener("pointerdown", (event) => {
      surface.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.dragged = this.#pointers.size > 1;
    });
    surface.addEventListener("pointermove", (event) => this.#drag(event));
    for (const name of ["pointerup", "pointercancel"]) {
      surface.addEventListener(name, (event) => this.#pointers.delete(event.pointerId));
    }
    surface.addEventListener("wheel", (event) => {
      // Zoomed out in full, the wheel scrolls the page as it does elsewhere.
      if (event.deltaY > 0 && !this.#moved) return;
      event.preventDefault();
      this.zoom(Math.exp(-Math.sign(event.deltaY) * Math.min(0.3, Math.abs(event.deltaY) / 60)), [event.offsetX, event.offsetY]);
    }, { passive: false });
  }

  cover(points, spacing) {
    const range = (axis) => points.reduce(([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
    this.bounds = points.length ? [range("x"), range("y")] : null;
    this.spacing = spacing;
    this.#settle();
  }

  fit() {
    this.#moved = false;
    this.#settle();
  }

  centre({ x, y }) {
    Object.assign(this, { x, y });
  }

  zoom(factor, [px, py] = [this.width / 2, this.height / 2]) {
    if (!this.bounds) return;
    const scale = Math.min(this.scale * factor, WIDEST / this.spacing);
    if (scale <= this.fitted) return this.fit();
    const shift = 1 / this.scale - 1 / scale;
    this.x += (px - this.width / 2) * shift;
    this.y -= (py - this.height / 2) * shift;
    this.scale = scale;
    this.#moved = true;
    this.#settle();
  }

  toScreen({ x, y }) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  shows(point) {
    const [x, y] = this.toScreen(point);
    return x > -15 && y > -15 && x < this.width + 15 && y < this.height + 15;
  }

  #settle() {
    ({ clientWidth: this.width, clientHeight: this.height } = this.surface);
    if (this.bounds) {
      const [[left, right], [bottom, top]] = this.bounds;
      this.fitted = Math.min((this.width - 2 * MARGIN) / (right - left), (this.height - 2 * MARGIN) / (top - bottom), WIDEST_FIT / this.spacing);
      if (!this.#moved) Object.assign(this, { x: (left + right) / 2, y: (bottom + top) / 2, scale: this.fitted });
    }
    this.surface.classList.toggle("zoomed", this.#moved);
    this.onChange();
  }

  #drag({ pointerId, offsetX, offsetY }) {
    const before = this.#pointers.get(pointerId);
    if (!before || (!this.dragged && Math.hypot(offsetX - before[0], offsetY - before[1]) < 5)) return;
    this.dragged = true;
    this.#pointers.set(pointerId, [offsetX, offsetY]);
    const other = [...this.#pointers].find(([id]) => id !== pointerId)?.[1];
    if (other) {
      const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      this.zoom(apart([offsetX, offsetY]) / apart(before), other);
    } else if (this.#moved) {
      this.x -= (offsetX - before[0]) / this.scale;
      this.y += (offsetY - before[1]) / this.scale;
      this.onChange();
    }
  }
}
