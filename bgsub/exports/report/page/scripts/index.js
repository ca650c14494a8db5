// Finding and ordering an archive's videos.

const videos = [...byId("videos").children].map((card, position) => ({
  card,
  words: card.textContent.toLowerCase(),
  count: Number(card.dataset.events),
  ranks: { name: position, time: Number(card.dataset.time), events: -card.dataset.events },
}));

function filter() {
  const wanted = byId("search").value.trim().toLowerCase();
  for (const { card, words, count } of videos) {
    card.hidden = !words.includes(wanted) || (byId("eventful").checked && !count);
  }
  byId("no-match").hidden = videos.some(({ card }) => !card.hidden);
}

byId("search").addEventListener("input", filter);
byId("eventful").addEventListener("change", filter);
byId("order").addEventListener("change", ({ target: { value } }) => {
  const ordered = [...videos].sort((one, other) => one.ranks[value] - other.ranks[value] || 0);
  for (const { card } of ordered) byId("videos").append(card);
});
