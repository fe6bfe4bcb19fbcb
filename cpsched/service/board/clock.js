// The terminal's seconds on its own clock. UTC stands in for that, so that the browser's time zone changes nothing.
const HOUR = 3600;
const DATED = /^(\d{4})-?(\d\d)-?(\d\d)(?:.(\d\d)(?::?(\d\d))?(?::?(\d\d))?)?/;
const UNDATED = /^(\d+):(\d+)(?::(\d+))?/;
const numbers = (match) => match.slice(1).map((part) => Number(part ?? 0));
const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
const hasDate = () => DATED.test(state.origin ?? "");

function moment(seconds) {
  const [year, month, day, ...time] = hasDate()
    ? numbers(state.origin.match(DATED))
    : [1970, 1, 1, ...numbers(state.origin?.match(UNDATED) ?? [])];
  const ahead = state.clock_changes.reduce((sum, change) => sum + (change.at <= seconds ? change.by : 0), 0);
  return new Date(Date.UTC(year, month - 1, day, ...time) + 1000 * (seconds + ahead));
}

function clock(seconds) {
  const at = moment(seconds);
  return [state.origin ? at.getUTCHours() : seconds / HOUR, at.getUTCMinutes(), at.getUTCSeconds()].map(twoDigits).join(":");
}

const dayOf = (seconds) => Math.floor(moment(seconds) / (24 * HOUR * 1000));

function date(seconds, parts = { weekday: "short", day: "numeric", month: "short", year: "numeric" }) {
  if (hasDate()) return moment(seconds).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });
  return state.origin && (dayOf(seconds) || dayOf(state.time)) ? `day ${dayOf(seconds) + 1}` : "";
}

// To the minute, and with its day if that is not today.
function minute(seconds) {
  const day = dayOf(seconds) === dayOf(state.time) ? "" : date(seconds, { day: "numeric", month: "short" });
  return `${day} ${clock(seconds).slice(0, -3)}`.trim();
}

function duration(seconds) {
  const minutes = Math.ceil(Math.abs(seconds) / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)} min`;
}
