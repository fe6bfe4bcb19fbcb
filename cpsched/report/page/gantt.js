const { jobs, lifts } = data;
const ACTIVITIES = {
  empty: { name: "Empty driving", marker: { color: "#e69f00" } },
  loaded: { name: "Loaded driving", marker: { color: "#0072b2" } },
  yard_time: { name: "Yard time", marker: { color: "#a9dcf7" } },
  queue: { name: "Yard queue", marker: { color: "#cc79a7" } },
  wait: {
    name: "Truck waits",
    marker: { color: "#eeeeee", pattern: { shape: "/", size: 4, fgcolor: "#777777", bgcolor: "#eeeeee" } },
  },
  handling: { name: "Lift", marker: { color: "#22282f" } },
  rest: {
    name: "Break",
    marker: { color: "#bfe6d4", pattern: { shape: ".", size: 5, fgcolor: "#00704f", bgcolor: "#bfe6d4" } },
  },
  overtime: {
    name: "Overtime",
    marker: { color: "#8b0000", pattern: { shape: "|", size: 4, fgcolor: "#ffffff", bgcolor: "#8b0000" } },
  },
  lost: {
    name: "Crane waits",
    marker: { color: "#d55e00", pattern: { shape: "x", size: 5, fgcolor: "#ffffff", bgcolor: "#d55e00", solidity: 0.15 } },
  },
};
const STEPS = {
  load: ["empty", "queue", "yard_time", "loaded", "wait", "handling"],
  discharge: ["empty", "wait", "handling", "loaded", "queue", "yard_time"],
};
const HOUR = 3600;
const MOST_JOBS = 4000; // drawn at once; more would make the page slow
const PRINTED = { hours: 2, charts: 24 }; // a stretch on paper, and the most stretches

const first = 60 * Math.floor(jobs.set_off.reduce((a, b) => Math.min(a, b), jobs.set_off[0] ?? 0) / 60);
const last = jobs.free.reduce((a, b) => Math.max(a, b), first + 1);
const craneRow = new Map(data.cranes.map((crane, k) => [crane, k]));
const truckRow = new Map(data.trucks.map((truck, k) => [truck, data.cranes.length + 1 + k]));

const two = (number) => String(Math.floor(number)).padStart(2, "0");

function duration(seconds) {
  if (seconds >= HOUR) return `${Math.floor(seconds / HOUR)} h ${two((seconds % HOUR) / 60)} min ${two(seconds % 60)} s`;
  return seconds >= 60 ? `${Math.floor(seconds / 60)} min ${two(seconds % 60)} s` : `${seconds} s`;
}

function clock(seconds, brief = false) {
  if (data.zero === null) return brief ? duration(seconds).replace(" 00 s", "") : duration(seconds);
  const ahead = (data.clock_changes ?? []).reduce((sum, change) => sum + (change.at <= seconds ? change.by : 0), 0);
  const time = (data.zero % (24 * HOUR)) + seconds + ahead;
  const days = Math.floor(time / (24 * HOUR));
  return `${two((time / HOUR) % 24)}:${two((time % HOUR) / 60)}` + (brief ? "" : `:${two(time % 60)}`) + (days ? ` +${days}d` : "");
}

function timeAxis(from, to) {
  const step = 60 * ([1, 2, 5, 10, 15, 30, 60, 120, 360, 720].find((m) => to - from <= 14 * 60 * m) ?? 1440 * Math.ceil((to - from) / 1e6));
  const tickvals = [];
  for (let time = from + ((step - ((from + (data.zero ?? 0)) % step)) % step); time <= to; time += step) tickvals.push(time);
  const title = { text: data.zero === null ? "time from the start" : "clock time" };
  return { range: [from, to], tickvals, ticktext: tickvals.map((time) => clock(time, true)), title, showgrid: true };
}

function jobDetails(k) {
  const text = (column) => plain(jobs[column][k]);
  const partner = jobs.partner[k] ? `partner truck ${text("partner")}, gap ${duration(jobs.gap[k])}` : "single lift";
  const labels = ["vessel", "unit", "slot", "stow"].filter((column) => jobs[column]?.[k]).map((column) => `, ${column} ${text(column)}`);
  return (
    `Truck ${text("truck")}: ${jobs.kind[k]} ${text("container")}${labels.join("")}, ${text("from")} to ${text("to")}<br>` +
    `crane ${text("crane")} lift ${text("label")}, ${partner}<br>` +
    `set-off ${clock(jobs.set_off[k])}, arrival ${clock(jobs.arrival[k])}, lift start ${clock(jobs.start[k])}`
  );
}

function liftDetails(k) {
  const text = (column) => plain(lifts[column][k]);
  return (
    `Crane ${text("crane")} lift ${text("label")}: ${lifts.kind[k]} ${text("containers")} on ${text("trucks")}<br>` +
    `planned ${clock(lifts.planned[k])}, start ${clock(lifts.start[k])}, delay ${duration(lifts.delay[k])}` +
    (lifts.lost[k] ? `<br>waited ${duration(lifts.lost[k])} for truck ${text("waited_for")}: ${text("cause")}` : "")
  );
}

function bars(from, to) {
  const traces = {};
  for (const [key, look] of Object.entries(ACTIVITIES)) {
    traces[key] = { ...look, type: "bar", orientation: "h", width: 0.78, hoverinfo: "text", base: [], x: [], y: [], hovertext: [] };
  }
  const add = (key, row, begin, seconds, details) => {
    if (seconds === 0) return;
    traces[key].base.push(begin);
    traces[key].x.push(seconds);
    traces[key].y.push(row);
    traces[key].hovertext.push(`<b>${ACTIVITIES[key].name}, ${duration(seconds)}</b><br>${details}`);
  };
  jobs.truck.forEach((truck, k) => {
    if (jobs.free[k] < from || jobs.set_off[k] > to) return;
    let time = jobs.set_off[k];
    const details = jobDetails(k);
    for (const key of STEPS[jobs.kind[k]]) {
      add(key, truckRow.get(truck), time, jobs[key][k], details);
      time += jobs[key][k];
    }
  });
  lifts.crane.forEach((crane, k) => {
    const begin = lifts.start[k] - lifts.lost[k];
    if (lifts.start[k] + lifts.handling[k] < from || begin > to) return;
    add("lost", craneRow.get(crane), begin, lifts.lost[k], liftDetails(k));
    add("handling", craneRow.get(crane), lifts.start[k], lifts.handling[k], liftDetails(k));
  });
  for (const [crane, since, until] of data.stoppages) {
    add("rest", craneRow.get(crane), since, until - since, `Crane ${plain(crane)}: ${clock(since)} to ${clock(until)}`);
  }
  for (const off of data.times_off) {
    const row = truckRow.get(off.truck);
    const what = off.until === null ? `its shift ends at ${clock(off.since)}` : `break, ${clock(off.since)} to ${clock(off.until)}`;
    const details = `Truck ${plain(off.truck)}: ${what}<br>at ${plain(off.location)} by ${clock(off.arrival)}`;
    const begin = Math.max(off.since, off.arrival);
    add("empty", row, off.set_off, off.arrival - off.set_off, details);
    if (off.until !== null) add("rest", row, begin, Math.max(off.until - begin, 0), details);
    add("overtime", row, off.since, begin - off.since, details);
  }
  traces.overtime.width = 0.3; // so that the work under it still shows
  traces.handling.marker = { ...traces.handling.marker, line: { color: "#ffffff", width: 0.5 } };
  return Object.values(traces);
}

function departureMarks(from, to) {
  const shown = data.departures.filter(([, due]) => from <= due && due <= to);
  return {
    shapes: shown.map(([, due]) => ({ type: "line", x0: due, x1: due, yref: "paper", y0: 0, y1: 1, line: { dash: "dash", width: 1.5 } })),
    annotations: shown.map(([vessel, due]) => ({
      x: due, yref: "paper", y: 1, yanchor: "top", xanchor: "right", showarrow: false, bgcolor: "#ffffff", text: `${plain(vessel)} is due`,
    })),
  };
}

function drawGantt(from, to) {
  const labels = [...data.cranes.map((crane) => `<b>${plain(crane)}</b>`), "", ...data.trucks.map(plain)];
  const rowHeight = Math.max(13, Math.min(34, 620 / labels.length));
  const rows = { range: [labels.length - 0.4, -0.6], tickvals: [...labels.keys()], ticktext: labels, showgrid: false };
  const layout = frame({ ...timeAxis(from, to), mirror: "allticks" }, { ...rows, tickfont: { size: Math.min(13, rowHeight - 2) } });
  Object.assign(layout, { barmode: "overlay", height: 90 + rowHeight * labels.length, hoverlabel: { align: "left" } }, departureMarks(from, to));
  document.getElementById("gantt").style.height = `${layout.height}px`;
  Plotly.react("gantt", bars(from, to), layout, CONFIG);
}

// Paper cannot be scrolled, so it gets every stretch in turn.
function stretchesForPaper() {
  const count = Math.min(Math.ceil((last - first) / (PRINTED.hours * HOUR)), PRINTED.charts);
  const length = Math.ceil((last - first) / count);
  return Array.from({ length: count }, (_, k) => () => drawGantt(first + k * length, first + (k + 1) * length));
}

// A long call is shown a stretch at a time, so that each bar stays wide enough to see.
function offerWindow() {
  const [span, from, shown] = ["span", "from", "shown"].map((id) => document.getElementById(id));
  const longest = Math.max(((last - first) * MOST_JOBS) / jobs.truck.length, HOUR / 2);
  for (const hours of [0.5, 1, 2, 4, 8, 24, 168].filter((h) => h * HOUR <= longest && h * HOUR < last - first)) {
    span.add(new Option(`${hours} h`, hours * HOUR, false, hours <= 1));
  }
  if (jobs.truck.length <= MOST_JOBS || !span.length) span.add(new Option("the whole call", last - first));
  const update = (draw) => () => {
    from.max = Math.ceil((last - first - span.value) / 60) * 60;
    const begin = first + Number(from.value);
    const end = begin + Number(span.value);
    shown.textContent = `${clock(begin, true)} to ${clock(end, true)}`;
    if (draw) drawGantt(begin, end);
  };
  span.onchange = from.onchange = update(true);
  from.oninput = update(false);
  document.getElementById("window").hidden = false;
  update(false)();
  from.value = data.focus - first - span.value / 2;
  update(true)();
  Object.assign(document.getElementById("gantt"), { stretchesForPaper, afterPaper: update(true) });
  document.getElementById("delay").on("plotly_click", ({ points }) => {
    from.value = points[0].x - first - span.value / 2;
    update(true)();
    document.getElementById("window").scrollIntoView();
  });
}

function drawDelay() {
  const lines = data.cranes.map((name) => ({ kind: "steps", name, x: [], y: [], hovertext: [] }));
  lifts.crane.forEach((crane, k) => {
    const line = lines[craneRow.get(crane)];
    if (line.y.at(-1) === lifts.delay[k] / 60 && lifts.crane[k + 1] === crane) return;
    line.x.push(lifts.start[k]);
    line.y.push(lifts.delay[k] / 60);
    line.hovertext.push(liftDetails(k));
  });
  const traces = lines.map((line, k) => ({ ...trace(line, k), hovertext: line.hovertext, hoverinfo: "text", showlegend: true }));
  const most = lifts.delay.reduce((a, b) => Math.max(a, b), 60) / 60;
  const delay = { title: { text: "minutes behind the crane plan" }, range: [-0.04 * most, 1.06 * most] };
  Plotly.newPlot("delay", traces, { ...frame(timeAxis(first, last), delay), ...departureMarks(first, last) }, CONFIG);
}

drawDelay();
if (last - first > 2 * HOUR || jobs.truck.length > MOST_JOBS) offerWindow();
else drawGantt(first, last);
