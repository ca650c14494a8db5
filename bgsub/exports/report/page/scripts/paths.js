// The paths: the one whose row is pointed at stands out.

for (const type of ["pointerover", "pointerleave", "focusin"]) {
  document.getElementById("tracks")?.addEventListener(type, ({ target }) => {
    const track = target.closest("[data-track]")?.dataset.track;
    for (const path of document.querySelectorAll("#arena polyline")) {
      path.classList.toggle("faint", Boolean(track) && path.dataset.track !== track);
    }
  });
}
