// The scene: its heat map, the box that is dragged on it, and where an event went.

class Scene {
  /** `choose` gets a box, in shares of the scene's sides, or null. */
  constructor({ cellsAcross, events }, choose) {
    Object.assign(this, { cellsAcross, element: byId("scene") });
    byId("show-heat")?.addEventListener("change", ({ target }) =>
      this.element.classList.toggle("heated", target.checked),
    );
    if (!events.length) return;
    this.element.classList.add("filtering");
    followDrags(this.element, {
      drag: (from, to) =>
        choose({
          left: Math.min(from.x, to.x),
          right: Math.max(from.x, to.x),
          top: Math.min(from.y, to.y),
          bottom: Math.max(from.y, to.y),
        }),
      click: () => choose(null),
    });
  }

  showBox(box) {
    byId("box").hidden = !box;
    if (!box) return;
    const sides = [box.top, 1 - box.right, 1 - box.bottom, box.left];
    byId("box").style.inset = sides.map((share) => `${100 * share}%`).join(" ");
  }

  /** Whether `test` holds for any cell of the event between these rows and columns. */
  someCell(event, [top, bottom, left, right], test = () => true) {
    const bytes = (event.cellBytes ??= atob(event.cells));
    const perRow = this.cellsAcross / 8;
    const last = Math.min(bottom, event.firstRow + bytes.length / perRow - 1);
    for (let row = Math.max(top, event.firstRow); row <= last; row++) {
      for (let column = left; column <= right; column++) {
        const byte = bytes.charCodeAt((row - event.firstRow) * perRow + (column >> 3));
        if (byte & (128 >> (column & 7)) && test(row, column)) return true;
      }
    }
    return false;
  }

  touches(event, { top, bottom, left, right }) {
    const cell = (share) => Math.min(Math.floor(share * this.cellsAcross), this.cellsAcross - 1);
    return this.someCell(event, [top, bottom, left, right].map(cell));
  }

  showFootprint(event) {
    const canvas = byId("footprint");
    const last = this.cellsAcross - 1;
    canvas.width = canvas.height = this.cellsAcross;
    this.element.classList.toggle("pointing", Boolean(event));
    if (!event) return;
    const pen = canvas.getContext("2d");
    pen.fillStyle = "#2fd8ffa0";
    this.someCell(event, [0, last, 0, last], (row, column) => pen.fillRect(column, row, 1, 1));
  }
}
