// Showing an event in motion: from its clip, from the source, or else as its preview.

const PREVIEW_MILLISECONDS = 160;
const CLIP_SLACK = 0.35; // seconds

/** A canvas that loops the event's preview for as long as it is on the page; or null. */
function movingPreview(event) {
  const address = event.card.querySelector("template")?.dataset.preview;
  if (!address) return null;
  const canvas = document.createElement("canvas");
  canvas.className = "preview";
  const strip = new Image();
  const show = (frame) => {
    if (!canvas.isConnected) return;
    canvas.getContext("2d").drawImage(strip, 0, -frame * canvas.height);
    setTimeout(show, PREVIEW_MILLISECONDS, (frame + 1) % event.previewFrames);
  };
  strip.onload = () => {
    [canvas.width, canvas.height] = [strip.width, strip.height / event.previewFrames];
    show(0);
  };
  strip.src = address;
  return canvas;
}

class Player {
  constructor(data) {
    Object.assign(this, { data, dialog: byId("player") });
    this.video = this.dialog.querySelector("video");
    byId("close").addEventListener("click", () => this.dialog.close());
    this.dialog.addEventListener("close", () => this.dialog.open || this.stop());
    this.dialog.addEventListener("click", ({ target, clientX, clientY }) => {
      const { left, right, top, bottom } = this.dialog.getBoundingClientRect();
      const outside = clientX < left || clientX > right || clientY < top || clientY > bottom;
      if (target === this.dialog && outside) this.dialog.close();
    });
  }

  async play(event) {
    this.stop();
    const { signal } = (this.playing = new AbortController());
    const textOf = (selector) => event.card.querySelector(selector).textContent;
    byId("player-title").textContent = [textOf("b"), textOf(".day")].filter(Boolean).join(", ");
    byId("player-details").textContent = `Event ${event.number} · ${textOf(".badge")} · ${textOf(".details")}`;
    if (!this.dialog.open) this.dialog.showModal();
    const played = (await this.playClip(event, signal)) || (await this.playSource(event, 0, signal));
    if (!played && !signal.aborted) this.showStandIn(event);
  }

  stop() {
    this.playing?.abort();
    this.video.removeAttribute("src");
    this.video.load();
    byId("stand-in").replaceChildren();
    byId("player-note").textContent = "";
  }

  async playClip(event, signal) {
    const name = `event-${String(event.number).padStart(4, "0")}.mp4`;
    for (const folder of this.data.clipFolders) {
      if (!(await this.load(`${folder}/${name}`, signal))) continue;
      // Clips that were cut with other settings may show another event under this number.
      if (event.clipSeconds && Math.abs(this.video.duration - event.clipSeconds) > CLIP_SLACK) continue;
      return this.begin(0);
    }
    return false;
  }

  /** From one of its stretches on: an event across a join goes on in the next file. */
  async playSource(event, stretch, signal) {
    const [file, from, to] = event.stretches[stretch] ?? [];
    for (const address of this.data.files[file] ?? []) {
      if (!(await this.load(address, signal))) continue;
      const watch = () => {
        if (signal.aborted) return;
        if (this.video.currentTime < to && !this.video.ended) return setTimeout(watch, 30);
        this.video.pause();
        if (event.stretches[stretch + 1]) this.playSource(event, stretch + 1, signal);
      };
      this.begin(from);
      watch();
      return true;
    }
    return false;
  }

  load(address, signal) {
    if (signal.aborted) return false;
    return new Promise((resolve) => {
      // A browser that lacks the codec may still play the sound.
      this.video.onloadedmetadata = () => resolve(!signal.aborted && this.video.videoWidth > 0);
      this.video.onerror = () => resolve(false);
      this.video.src = address;
    });
  }

  begin(seconds) {
    this.video.hidden = false;
    this.video.currentTime = seconds;
    this.video.play().catch(() => {}); // then its own button starts it
    return true;
  }

  showStandIn(event) {
    this.video.hidden = true;
    const picture = event.card.querySelector("img")?.cloneNode();
    byId("stand-in").replaceChildren(...[picture, movingPreview(event)].filter(Boolean));
    byId("player-note").textContent =
      "To play the event in full, keep this page beside its clips (--clips), or beside a source that this browser can play.";
  }
}
