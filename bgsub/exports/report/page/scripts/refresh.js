// Reloading a served page when its file has changed, unless the reader is busy with it.

const REFRESH_MILLISECONDS = 5000;
let shownVersion;

async function refresh() {
  if (document.hidden && shownVersion) return;
  const response = await fetch(location.pathname, { method: "HEAD", cache: "no-store" }).catch(() => null);
  if (!response?.ok) return;
  const version = ["etag", "last-modified", "content-length"].map((name) => response.headers.get(name)).join();
  shownVersion ??= version;
  const isBusy = scrollY > 0 || document.querySelector("dialog[open], input:focus");
  if (version === shownVersion || isBusy) return;
  // A plain reload asks by the file's time, which misses a second change within the same second.
  await fetch(location.pathname, { cache: "reload" }).then((page) => page.blob());
  location.reload();
}

if (location.protocol.startsWith("http")) {
  refresh();
  setInterval(refresh, REFRESH_MILLISECONDS);
}
