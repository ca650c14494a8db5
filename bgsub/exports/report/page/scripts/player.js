// Showing an event in motion: from its clip, from the source, or else as its preview.

const PREVIEW_MILLISECONDS = 160;
const SEEK_SLACK = 0.5; // seconds
const ADVICE =
  "To play the event in full, keep this page beside its clips (--clips), or beside a source that this browser can play.";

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
    Object.assign(this, { footage: new Footage(data), dialog: byId("player") });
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
    const labels = [...event.card.querySelectorAll(".label")].map((label) => label.textContent);
    byId("player-details").textContent = [`Event ${event.number}`, ...labels, textOf(".badge"), textOf(".details")].join(" · ");
    if (!this.dialog.open) this.dialog.showModal();
    try {
      await this.playFootage(event, signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  stop() {
    this.playing?.abort();
    unload(this.video);
    this.video.hidden = false;
    byId("stand-in").replaceChildren();
    byId("anyway").hidden = true;
    byId("player-note").textContent = "Loading…";
  }

  togglePause() {
    if (!this.video.paused) this.video.pause();
    else if (this.video.readyState) this.resume();
  }

  resume() {
    this.video.play().catch(() => {}); // if the browser forbids it, the video's own button starts it
  }

  /** Plays as much of the event as there is. If that is not all, it then shows the still. */
  async playFootage(event, signal) {
    this.footage.keepOnly(event);
    const { pieces, faults } = await this.footage.find(event, signal);
    signal.throwIfAborted();
    const note = (...sentences) => (byId("player-note").textContent = sentences.join(" "));
    const problems = faults.map(({ problem }) => problem);
    for (const piece of pieces) {
      note(`Playing ${piece.name}${piece.proof ?? ""}.`, ...problems);
      const problem = await this.playPiece(piece, signal);
      if (problem) problems.unshift(problem);
    }
    if (pieces.length && !problems.length) return;
    const doubt = faults.find((each) => each.doubt)?.doubt;
    note(...problems, doubt ? "" : ADVICE);
    this.showStandIn(event, doubt);
  }

  /** Ends when the piece has been played, and gives the problem if it could not be. */
  async playPiece({ url, name, from, to }, signal) {
    const { video } = this;
    const broken = `This browser cannot play ${name}.`;
    video.src = url;
    if (!(await reaches(video, "loadedmetadata", signal))) return broken;
    if (from) {
      video.currentTime = from;
      const hasMoved = video.seeking && (await reaches(video, "seeked", signal));
      if (!hasMoved || Math.abs(video.currentTime - from) > SEEK_SLACK) return `This browser cannot seek in ${name}.`;
    }
    this.resume();
    while (video.currentTime < to && !video.ended) {
      if (video.error) return broken;
      await new Promise((resolve) => setTimeout(resolve, 30));
      signal.throwIfAborted();
    }
    video.pause();
    return null;
  }

  showStandIn(event, doubt) {
    unload(this.video);
    this.video.hidden = true;
    const picture = event.card.querySelector("img")?.cloneNode();
    byId("stand-in").replaceChildren(...[picture, movingPreview(event)].filter(Boolean));
    if (!doubt) return;
    Object.assign(byId("anyway"), { hidden: false, textContent: `Play ${doubt.name} anyway` });
    byId("anyway").onclick = () => {
      this.footage.trusted.add(doubt.key);
      byId("stage").focus();
      this.play(event);
    };
  }
}
