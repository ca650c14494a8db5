// The recording's seconds, as the time of day where it has a clock.

const TICK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const DAY = 86400;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

class Times {
  constructor({ start, end, clock, gaps }) {
    Object.assign(this, { start, end, clock });
    const [first, last] = [this.ofDay(start), this.ofDay(end)];
    const known = first !== null && last !== null;
    this.spansDays = known && Math.floor(first / DAY) !== Math.floor(last / DAY);
    this.isSteady = !clock.length || (known && !gaps.length && Math.abs(last - first - end + start) < 2);
  }

  /** In seconds since 1970, as if the camera stood in UTC; or null. */
  ofDay(seconds) {
    const [since, then] = this.clock.findLast(([from]) => from <= seconds + 1e-4) ?? [0, null];
    return then === null ? null : then + seconds - since;
  }

  text(seconds, withSeconds = true) {
    const moment = this.ofDay(seconds);
    if (moment === null) {
      const whole = Math.floor(seconds + 1e-4);
      const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
      const two = (number) => String(number).padStart(2, "0");
      return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
    }
    const date = new Date(moment * 1000 + 1);
    const day = this.spansDays ? `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ` : "";
    return day + date.toISOString().slice(11, withSeconds ? 19 : 16);
  }

  /** At most about `count`, each as its seconds and its label; on round times where those are even. */
  ticks(count) {
    const least = (this.end - this.start) / count;
    const step = this.isSteady
      ? (TICK_STEPS.find((each) => each >= least) ?? Math.ceil(least / DAY) * DAY)
      : least;
    const lead = this.isSteady ? (this.ofDay(this.start) ?? this.start) - this.start : -this.start;
    const ticks = [];
    for (let at = Math.ceil((this.start + lead) / step) * step - lead; at <= this.end; at += step) {
      ticks.push([at, this.text(at, step < 60)]);
    }
    return ticks;
  }
}

function lengthText(seconds) {
  if (seconds < 59.5) return `${Number(seconds.toPrecision(2))} s`;
  const [number, unit] = seconds < 5400 ? [seconds / 60, "min"] : [seconds / 3600, "h"];
  return `${Number(number.toPrecision(2))} ${unit}`;
}
