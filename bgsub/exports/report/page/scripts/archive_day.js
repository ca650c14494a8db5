// Ordering, filtering and playing the events of an archive's day.

const video = document.querySelector("video");
const shownCards = () => [...byId("cards").children].filter((card) => !card.hidden);
const labelsOf = (card) => card.dataset.labels.split(" ").filter(Boolean);
let playing = null;

function arrange() {
  const label = byId("label").value;
  const order = byId("order").value;
  const rank = (card) => card.dataset[order.replace("-", "")] * (order.startsWith("-") ? 1 : -1);
  for (const card of [...byId("cards").children].sort((one, other) => rank(one) - rank(other))) {
    card.hidden = Boolean(label) && !labelsOf(card).includes(label);
    byId("cards").append(card);
  }
  const count = shownCards().length;
  byId("count").textContent = count.toLocaleString("en");
  byId("count-name").textContent = count === 1 ? "event" : "events";
}

function showPictureInstead() {
  const picture = playing.querySelector("img");
  video.hidden = true;
  byId("stand-in").hidden = !picture;
  if (picture) byId("stand-in").firstElementChild.src = picture.src;
  const { clip } = playing.dataset;
  byId("player-note").textContent = clip ? `${clip} cannot be played.` : "This event has no clip.";
}

function play(card) {
  if (!card) return;
  playing = card;
  const textOf = (selector) => card.querySelector(selector).textContent;
  byId("player-title").textContent = textOf("b");
  const facts = [textOf(".number"), labelsOf(card).join(", "), textOf(".badge"), textOf(".details")];
  byId("player-details").textContent = facts.filter(Boolean).join(" · ");
  byId("previous").disabled = !neighbour(-1);
  byId("next").disabled = !neighbour(1);
  byId("player-note").textContent = "";
  byId("stand-in").hidden = true;
  video.hidden = false;
  video.pause();
  if (card.dataset.clip) {
    video.poster = card.querySelector("img")?.src ?? "";
    video.src = card.dataset.clip;
    video.play().catch(() => {}); // a browser may wait for a tap
  } else {
    showPictureInstead();
  }
  if (!byId("player").open) byId("player").showModal();
}

function neighbour(step) {
  const cards = shownCards();
  return cards[cards.indexOf(playing) + step];
}

// The cards follow this script in the file.
addEventListener("DOMContentLoaded", () => {
  const labels = new Set([...byId("cards").children].flatMap(labelsOf));
  for (const label of [...labels].sort()) byId("label").add(new Option(label[0].toUpperCase() + label.slice(1), label));
  byId("label").hidden = !labels.size;

  // The choices are kept in the address, so that they outlast a reload.
  const choices = new URLSearchParams(location.hash.slice(1));
  for (const select of [byId("label"), byId("order")]) {
    select.selectedIndex = Math.max([...select.options].findIndex(({ value }) => value === choices.get(select.id)), 0);
    select.addEventListener("change", () => {
      choices.set(select.id, select.value);
      history.replaceState(null, "", `#${choices}`);
      arrange();
    });
  }
  arrange();

  byId("cards").addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    play(event.target.closest(".card"));
  });
});

video.addEventListener("error", showPictureInstead);
byId("previous").addEventListener("click", () => play(neighbour(-1)));
byId("next").addEventListener("click", () => play(neighbour(1)));
byId("close").addEventListener("click", () => byId("player").close());
byId("player").addEventListener("close", () => video.pause());
addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step && byId("player").open && event.target !== video) play(neighbour(step));
});
