// Finding and ordering an archive's videos.

/** In lower case, without accents, and with single spaces. */
function plain(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/\s+/g, " ").trim();
}

/** The days that a video covers, and any that its name states, each as [year, month, day]. */
function daysOf(card, name) {
  const named = name.matchAll(/(?<!\d)((?:19|20)\d\d)[-_./]?(\d\d)[-_./]?(\d\d)/g);
  const days = [...named].map((found) => found.slice(1).map(Number));
  const last = new Date(card.dataset.lastDay);
  for (const day = new Date(card.dataset.firstDay); day <= last; day.setUTCDate(day.getUTCDate() + 1)) {
    days.push([day.getUTCFullYear(), day.getUTCMonth() + 1, day.getUTCDate()]);
  }
  return days;
}

const videos = [...byId("videos").children].map((card, position) => {
  const textOf = (selector) => plain(card.querySelector(selector)?.textContent ?? "");
  return {
    card,
    name: textOf("b"),
    labels: [textOf(".badge"), textOf(".time")],
    days: daysOf(card, textOf("b")),
    count: Number(card.dataset.events),
    ranks: { name: position, time: Number(card.dataset.time), events: -card.dataset.events },
  };
});

/** A test of a video: its name holds the search, or it has the date and every other word. */
function matcher(search) {
  const date = dateIn(search);
  const hasWords = (text, { name, labels }) =>
    labels.some((label) => label.startsWith(text.trim())) ||
    text.split(" ").every((word) => name.includes(word) || (word.includes(":") && labels[1].startsWith(word)));
  // "may" or "2024" could as well be a word of a name, but the "2" of "2 may" could not.
  const mayBeWords = !date?.hasDay;
  return (video) =>
    video.name.includes(search) ||
    (mayBeWords && hasWords(search, video)) ||
    (date !== null && video.days.some(date.is) && hasWords(date.rest, video));
}

function filter() {
  const matches = matcher(plain(byId("search").value));
  const label = byId("label").value;
  for (const video of videos) {
    const lacksLabel = label !== "" && !video.card.querySelector(`.label.${label}`);
    video.card.hidden = !matches(video) || lacksLabel || (byId("eventful").checked && !video.count);
  }
  byId("no-match").hidden = videos.some(({ card }) => !card.hidden);
}

function sort() {
  const { value } = byId("order");
  const ordered = [...videos].sort((one, other) => one.ranks[value] - other.ranks[value] || 0);
  for (const { card } of ordered) byId("videos").append(card);
}

/** The choices go into this page's address, and into the links so that a page can lead back to them. */
function remember() {
  const choices = new URLSearchParams();
  if (byId("search").value) choices.set("find", byId("search").value);
  if (byId("eventful").checked) choices.set("eventful", "1");
  if (byId("label").value) choices.set("label", byId("label").value);
  if (byId("order").selectedIndex) choices.set("order", byId("order").value);
  for (const { card } of videos) {
    const link = card.firstElementChild;
    link.setAttribute("href", link.getAttribute("href").split("#")[0] + (String(choices) && `#${choices}`));
  }
  history.replaceState(null, "", `#${choices}`);
}

function recall() {
  const choices = new URLSearchParams(location.hash.slice(1));
  byId("search").value = choices.get("find") ?? "";
  byId("eventful").checked = choices.has("eventful");
  for (const id of ["label", "order"]) {
    byId(id).selectedIndex = Math.max([...byId(id).options].findIndex(({ value }) => value === choices.get(id)), 0);
  }
  sort();
  filter();
  remember();
}

for (const [id, apply] of [["search", filter], ["eventful", filter], ["label", filter], ["order", sort]]) {
  byId(id).addEventListener(id === "search" ? "input" : "change", () => {
    apply();
    remember();
  });
}
addEventListener("hashchange", recall);
if (location.hash) recall();
