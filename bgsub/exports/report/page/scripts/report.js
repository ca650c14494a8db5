// Which events are shown, in which order, and which is the current one.

const data = JSON.parse(byId("data").textContent);
for (const event of data.events) {
  event.seconds = event.end - event.start;
  const id = `event-${event.number}`;
  event.card = byId(id) ?? byId("later").content.getElementById(id);
}
const times = new Times(data);
const NO_FILTERS = { stretch: null, box: null, seconds: 0, area: 0, labels: null };
const SLIDER_STEPS = 1000;
const labelButtons = [...document.querySelectorAll("#labels button")];
let filters = NO_FILTERS;
let [ordered, shown, current, played] = [data.events, data.events, null, null];

const player = new Player(data);
const scene = new Scene(data, (box) => filter({ box }));
const timeline = new Timeline(data, times, {
  choose: (stretch) => data.events.length && filter({ stretch }),
  pick: (event) => play(event),
});

function passes(event) {
  const { stretch, box, seconds, area, labels } = filters;
  return (
    event.seconds >= seconds &&
    event.area >= area &&
    (!labels || event.labels.some((label) => labels.includes(label))) &&
    (!stretch || (event.end > stretch[0] && event.start < stretch[1])) &&
    (!box || scene.touches(event, box))
  );
}

function filter(changes) {
  filters = { ...filters, ...changes };
  shown = ordered.filter(passes);
  holdStill();
  byId("cards").replaceChildren();
  layOut(data.cardsAtOnce);
  const [count, all] = [shown.length, ordered.length].map((number) => number.toLocaleString("en"));
  const isFiltered = Object.values(filters).some(Boolean);
  byId("count").textContent = `${isFiltered ? `${count} of ` : ""}${all} event${all === "1" ? "" : "s"}`;
  byId("reset").hidden = !isFiltered;
  byId("no-match").hidden = shown.length > 0;
  showSliders();
  for (const button of labelButtons) button.setAttribute("aria-pressed", Boolean(filters.labels?.includes(button.value)));
  scene.showBox(filters.box);
  mark(shown.includes(current) ? current : null);
}

/**
 * Scrolls to the top of the list, and keeps the scene and the sliders where they are on the screen.
 * Otherwise a shorter list would shorten the page, and move them under a pointer that is dragging.
 */
function holdStill() {
  const [main, aside] = ["main", "aside"].map((name) => document.querySelector(name));
  const { top } = aside.getBoundingClientRect();
  main.style.minHeight = scrollY ? `${Math.max(Math.ceil(innerHeight - top), 0)}px` : "";
  // At the end of a page, a sticky element may have been pushed above its usual place.
  aside.style.top = `min(${top}px, var(--margin))`;
  scrollBy(0, main.getBoundingClientRect().top - top);
}

/** Thousands of cards at once would make each step of a drag slow. */
function layOut(count) {
  const list = byId("cards");
  list.append(...shown.slice(list.childElementCount, count).map((event) => event.card));
  // Observed anew, it tells at once if the list's end is still near.
  nearEnd.disconnect();
  if (list.childElementCount < shown.length) nearEnd.observe(byId("more"));
}

const nearEnd = new IntersectionObserver(
  (news) => news.at(-1).isIntersecting && layOut(byId("cards").childElementCount + data.cardsAtOnce),
  { rootMargin: "1500px" },
);

function showSliders() {
  const [from, until] = filters.stretch ?? [data.start, data.end];
  const label = (id, text) => {
    byId(id).nextElementSibling.value = text;
    byId(id).setAttribute("aria-valuetext", text);
  };
  for (const [id, seconds] of [["from", from], ["until", until]]) {
    byId(id).value = (SLIDER_STEPS * (seconds - data.start)) / (data.end - data.start);
    label(id, times.text(seconds));
  }
  const percent = Number(((100 * filters.area) / data.pixels).toPrecision(2));
  label("length", filters.seconds ? `${lengthText(filters.seconds)} or more` : "any");
  label("size", filters.area ? `${percent}% or more` : "any");
}

/** Any number of labels can be chosen. With none, every event passes. */
function toggleLabel(label) {
  const chosen = filters.labels ?? [];
  const labels = chosen.includes(label) ? chosen.filter((other) => other !== label) : [...chosen, label];
  filter({ labels: labels.length ? labels : null });
}

function clearFilters() {
  byId("length").value = byId("size").value = 0;
  filter(NO_FILTERS);
}

function sort(order) {
  const [key, sign] = [order.replace("-", ""), order.startsWith("-") ? -1 : 1];
  ordered = [...data.events].sort((one, other) => sign * (one[key] - other[key]));
  filter({});
}

function mark(event) {
  current?.card.classList.remove("current");
  current = event;
  current?.card.classList.add("current");
  timeline.show({ shown, current, stretch: filters.stretch });
}

let [previewed, previewing] = [null, null];
function preview(event) {
  previewed = event;
  previewing?.remove();
  scene.showFootprint(event);
  const isCalm = matchMedia("(prefers-reduced-motion: reduce)").matches;
  previewing = event && !isCalm ? movingPreview(event) : null;
  if (previewing) event.card.querySelector(".picture").append(previewing);
}

function play(event) {
  played = event;
  mark(event);
  preview(null);
  byId("previous").disabled = event === shown[0];
  byId("next").disabled = event === shown.at(-1);
  player.play(event);
}

function goTo(position) {
  const event = shown[Math.min(Math.max(position, 0), shown.length - 1)];
  if (!event) return;
  if (player.dialog.open) return event === current || play(event);
  mark(event);
  layOut(shown.indexOf(event) + 1);
  event.card.firstElementChild.focus({ preventScroll: true });
  event.card.scrollIntoView({ block: "nearest" });
  preview(event);
}

function step(by) {
  goTo(current ? shown.indexOf(current) + by : 0);
}

function onKey(press) {
  if (press.altKey || press.ctrlKey || press.metaKey) return;
  if (press.key === "Escape") return player.dialog.open || clearFilters();
  const action = (player.dialog.open ? playerKeys : listKeys)(press.target)[press.key];
  if (!action) return;
  press.preventDefault();
  action();
}

const STEP_KEYS = { ArrowRight: () => step(1), j: () => step(1), ArrowLeft: () => step(-1), k: () => step(-1) };
const END_KEYS = { Home: () => goTo(0), End: () => goTo(Infinity) };

/** What each key does in the player, while `focused` has the focus. */
function playerKeys(focused) {
  if (focused.matches("video")) return {}; // which has keys of its own
  const keys = { ...STEP_KEYS, ...END_KEYS, ArrowDown: () => step(1), ArrowUp: () => step(-1) };
  return focused.matches("button") ? keys : { ...keys, " ": () => player.togglePause() };
}

/** The same on the page. Up and down scroll it as usual, unless a card has the focus. */
function listKeys(focused) {
  if (focused.closest("input[type=range], select, #paths")) return {};
  if (!focused.closest(".card")) return { ...STEP_KEYS, ...END_KEYS };
  const columns = getComputedStyle(byId("cards")).gridTemplateColumns.split(" ").length;
  return { ...STEP_KEYS, ...END_KEYS, ArrowDown: () => step(columns), ArrowUp: () => step(-columns) };
}

/** A slider for the least value, on a logarithmic scale from the smallest event's to the largest's. */
function followLeast(id, key) {
  const values = data.events.map((event) => Math.max(event[key], 1e-3));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  byId(id).addEventListener("input", ({ target }) => {
    const share = target.value / SLIDER_STEPS;
    filter({ [key]: share && Math.min(least * (most / least) ** share, most) });
  });
}

function followTimeSliders({ target }) {
  const [from, until] = [byId("from"), byId("until")];
  if (Number(from.value) > Number(until.value)) from.value = until.value = target.value;
  const shares = [from, until].map(({ value }) => value / SLIDER_STEPS);
  const isWhole = shares[0] === 0 && shares[1] === 1;
  filter({ stretch: isWhole ? null : shares.map((share) => timeline.secondsAt(share)) });
}

// The index puts its search into the address of this page, for the way back.
if (byId("to-index") && location.hash.includes("=")) byId("to-index").hash = location.hash;

if (data.events.length) {
  for (const event of data.events) {
    event.card.addEventListener("click", () => play(event));
    event.card.addEventListener("pointerenter", ({ pointerType }) => pointerType === "touch" || preview(event));
    event.card.addEventListener("focusin", ({ target }) => {
      mark(event);
      if (target.matches(":focus-visible")) preview(event);
    });
    for (const type of ["pointerleave", "focusout"]) {
      event.card.addEventListener(type, () => previewed === event && preview(null));
    }
  }
  followLeast("length", "seconds");
  followLeast("size", "area");
  for (const id of ["from", "until"]) byId(id).addEventListener("input", followTimeSliders);
  for (const button of labelButtons) button.addEventListener("click", () => toggleLabel(button.value));
  byId("order").addEventListener("change", ({ target }) => sort(target.value));
  byId("reset").addEventListener("click", clearFilters);
  for (const [id, by] of [["previous", -1], ["next", 1]]) {
    byId(id).addEventListener("click", ({ detail: clicks }) => {
      step(by);
      if (clicks || byId(id).disabled) byId("stage").focus(); // so that Space pauses
    });
  }
  addEventListener("pointerup", () => (document.querySelector("aside").style.top = ""));
  player.dialog.addEventListener("close", () => player.dialog.open || goTo(shown.indexOf(played)));
  addEventListener("keydown", onKey);
  addEventListener("beforeprint", () => layOut(Infinity));
  byId("filters").open = !matchMedia("(max-width: 760px)").matches;
  filter({});
}
