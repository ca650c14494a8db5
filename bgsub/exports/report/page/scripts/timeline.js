// Motion over time, with a bar for each event.

const AXIS_HEIGHT = 20;
const BAR_HEIGHT = 10;
const CLICK_REACH = 12; // pixels

class Timeline {
  /** `choose` gets a stretch of seconds or null, and `pick` an event. */
  constructor(data, times, { choose, pick }) {
    Object.assign(this, { data, times, canvas: byId("timeline") });
    this.state = { shown: [], stretch: null, current: null };
    const hint = byId("timeline-hint");
    const advice = hint.textContent;
    followDrags(this.canvas, {
      drag: (from, to) => choose([Math.min(from.x, to.x), Math.max(from.x, to.x)].map((x) => this.secondsAt(x))),
      click: ({ x }) => {
        const event = this.eventNear(x);
        if (event) pick(event);
        else choose(null);
      },
      hover: (point) => {
        const event = point && this.eventNear(point.x);
        this.canvas.style.cursor = event ? "pointer" : "";
        hint.textContent = point ? times.text(this.secondsAt(point.x)) : advice;
        if (event) hint.textContent += ` · event ${event.number}, ${lengthText(event.seconds)}`;
      },
    });
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    addEventListener("themechange", () => this.draw());
  }

  show(state) {
    this.state = state;
    this.draw();
  }

  secondsAt(share) {
    return this.data.start + share * (this.data.end - this.data.start);
  }

  xOf(seconds) {
    const { start, end } = this.data;
    return ((seconds - start) / (end - start)) * this.canvas.clientWidth;
  }

  eventNear(share) {
    const x = share * this.canvas.clientWidth;
    let [nearest, least] = [null, CLICK_REACH];
    for (const event of this.state.shown) {
      const distance = Math.max(this.xOf(event.start) - x, x - this.xOf(event.end));
      if (distance < least) [nearest, least] = [event, distance];
    }
    return nearest;
  }

  draw() {
    const { canvas, data } = this;
    const { shown, stretch, current } = this.state;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const style = getComputedStyle(canvas);
    const use = (colour, opacity = 1) => {
      pen.fillStyle = style.getPropertyValue(`--${colour}`);
      pen.globalAlpha = opacity;
    };
    const barTop = height - AXIS_HEIGHT - BAR_HEIGHT;
    const floor = barTop - 4;
    const paint = (spans, top, tall) => {
      pen.beginPath();
      for (const { start, end } of spans) {
        const left = Math.min(this.xOf(start), width - 2);
        pen.rect(left, top, Math.max(this.xOf(end) - left, 2), tall);
      }
      pen.fill();
    };

    pen.font = `12px ${style.fontFamily}`;
    let free = 0;
    for (const [seconds, label] of this.times.ticks(Math.ceil(width / (this.times.spansDays ? 150 : 95)))) {
      const [x, wide] = [Math.round(this.xOf(seconds)), pen.measureText(label).width];
      const left = Math.min(Math.max(x - wide / 2, 0), width - wide);
      use("line");
      pen.fillRect(x, 0, 1, barTop + BAR_HEIGHT + 4);
      if (left < free) continue;
      use("quiet");
      pen.fillText(label, left, height - 2);
      free = left + wide + 8;
    }
    use("line");
    pen.fillRect(0, floor, width, 1);

    use("accent", 0.8);
    const peaks = new Array(Math.min(data.heights.length, width)).fill(0);
    data.heights.forEach((value, at) => {
      const column = Math.floor((at * peaks.length) / data.heights.length);
      peaks[column] = Math.max(peaks[column], value);
    });
    const across = width / peaks.length;
    pen.beginPath();
    peaks.forEach((value, at) => pen.rect(at * across, floor, across, (-value / 100) * floor));
    pen.fill();

    use("quiet", 0.7);
    for (const gap of data.gaps) {
      for (let y = 0; y < floor; y += 6) pen.fillRect(Math.round(this.xOf(gap)), y, 1, 3);
    }
    use("quiet", 0.3);
    paint(data.events, barTop, BAR_HEIGHT);
    use("event");
    paint(shown, barTop, BAR_HEIGHT);
    if (current) {
      use("event", 0.2);
      paint([current], 0, barTop);
      use("ink");
      paint([current], barTop, BAR_HEIGHT);
    }
    if (stretch) {
      const [left, right] = stretch.map((seconds) => this.xOf(seconds));
      use("panel", 0.7);
      pen.fillRect(0, 0, left, barTop);
      pen.fillRect(right, 0, width - right, barTop);
      use("ink");
      for (const x of [left, right - 2]) pen.fillRect(x, 0, 2, barTop + BAR_HEIGHT);
    }
  }
}
