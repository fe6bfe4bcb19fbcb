const byId = (id) => document.getElementById(id);
const REFRESH = 1000; // milliseconds
const LATE = 120; // seconds
const HOUR = 3600;
const MOST_ORDERS = 6;
const SHOWN_LIFTS = 4;
const TONES = { free: "idle", "at the block": "waiting", "under the crane": "waiting", "not reported": "out" };
let state = null;

async function call(path, body) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(path, { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) });
  byId("login").hidden = response.status !== 401;
  const answer = await response.json();
  if (!response.ok) throw new Error(response.status === 401 && !token ? "" : answer.error);
  return answer;
}

// The board cannot pass orders on to drivers, so it asks for none.
async function report(event) {
  await call("events", { events: [event], orders: false }).catch((error) => alert(error.message));
  await refresh();
}

function clock(seconds) {
  const [hours, minutes, rest] = (state.origin?.match(/(\d+):(\d+)(?::(\d+))?/) ?? []).slice(1).map((part) => Number(part ?? 0));
  const time = seconds + (state.origin ? (hours ?? 0) * 3600 + (minutes ?? 0) * 60 + (rest ?? 0) : 0);
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${two(state.origin ? (time / 3600) % 24 : time / 3600)}:${two((time / 60) % 60)}:${two(time % 60)}`;
}

// Elements are kept from one refresh to the next, so that a button stays under the pointer. Names go in as text only.
function list(parent, template, items, describe) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, k) => {
    const element = parent.children[k] ?? parent.appendChild(byId(template).content.firstElementChild.cloneNode(true));
    const view = describe(item, element);
    element.dataset.tone = view.tone ?? "";
    for (const part of element.querySelectorAll("[data-show]")) {
      if (part.dataset.show in view) part.textContent = part.title = view[part.dataset.show];
    }
    element.querySelectorAll(":scope > button, :scope > td > button").forEach((button, k) => {
      const [label, event] = view.actions[k] ?? [];
      Object.assign(button, { hidden: !label, textContent: label, onclick: () => report(event()) });
    });
  });
}

const percent = (factor) => `${Math.round(100 * factor)}%`;

function stopOrStart(thing, event) {
  const stopped = thing.stopped_until !== null;
  return [stopped ? "Start" : "Stop", () => ({ ...event, until: state.time + (stopped ? 0 : Math.round(60 * byId("minutes").value)) })];
}

// Draws the last hour, and says what the top of the chart stands for.
function drawLateness(crane, line) {
  const top = Math.max(5, Math.ceil(Math.max(...crane.lateness.map((point) => point.behind)) / 60));
  const place = (point) => `${60 + (60 * (point.time - state.time)) / HOUR},${9.7 - (9.4 * Math.max(point.behind, 0)) / (60 * top)}`;
  line.setAttribute("points", crane.lateness.map(place).join(" "));
  return `Lateness in the last hour, from 0 to ${top} min`;
}

function liftView(crane, lift) {
  const later = crane.coming.slice(crane.coming.indexOf(lift) + 1);
  const after = () => later[Math.min(Math.max(Math.round(byId("places").value), 1), later.length) - 1].containers[0];
  return {
    lift: `lift ${lift.lift}`,
    trucks: lift.containers.map((box, half) => `${box}: ${lift.trucks[half] ?? "open"}`).join(", "),
    actions: later.length ? [["Put off", () => ({ type: "postpone", container: lift.containers[0], after: after() })]] : [],
  };
}

// Every zone, in a fixed order so that its button stays put, and then the other blocks that have trucks.
function yardViews() {
  const count = (blocks, field) => state.blocks.filter((row) => blocks.includes(row.block)).reduce((sum, row) => sum + row[field], 0);
  const zones = state.zones.map((zone) => ({
    block: zone.id + (zone.stopped_until === null ? "" : `, stopped until ${clock(zone.stopped_until)}`),
    there: count(zone.blocks, "there"),
    coming: count(zone.blocks, "coming"),
    pace: percent(zone.pace),
    tone: zone.stopped_until === null ? "" : "out",
    actions: [stopOrStart(zone, { type: "yard_stop", zone: zone.id })],
  }));
  const others = state.blocks.filter((row) => !state.zones.some((zone) => zone.blocks.includes(row.block)));
  return [...zones, ...others.map((row) => ({ ...row, pace: "", actions: [] }))];
}

function craneView(crane, element) {
  Object.assign(element.querySelector("progress"), { max: crane.lifts || 1, value: crane.started });
  list(element.querySelector("tbody"), "lift", crane.coming.slice(0, SHOWN_LIFTS), (lift) => liftView(crane, lift));
  const stopped = crane.stopped_until !== null;
  const pace = crane.behind < 60 ? "on plan" : `${Math.round(crane.behind / 60)} min behind`;
  return {
    id: crane.id,
    tone: stopped ? "out" : crane.behind >= LATE ? "late" : "",
    status: stopped ? `stopped until ${clock(crane.stopped_until)}` : crane.next === null ? `finished, ${pace}` : pace,
    progress: `${crane.started} of ${crane.lifts} lifts` + (crane.next === null ? "" : `, next is ${crane.next}`),
    finish: crane.lifts ? `ends ${clock(crane.forecast_finish)}, planned ${clock(crane.planned_finish)}` : "",
    scale: drawLateness(crane, element.querySelector("polyline")),
    actions: [stopOrStart(crane, { type: "crane_stop", crane: crane.id })],
  };
}

function truckView(truck) {
  const overdue = state.alerts.some((alert) => alert.kind === "truck_overdue" && alert.subject === truck.id);
  const event = (type) => () => ({ type, truck: truck.id });
  return {
    id: truck.id,
    tone: overdue ? "late" : truck.out ? "out" : TONES[truck.status],
    status: truck.out && truck.container && !truck.down ? "on its last job" : truck.status + (truck.back ? ` until ${clock(truck.back)}` : ""),
    job: truck.container ? `${truck.container}: ${truck.from} → ${truck.to}` : `at ${truck.from}`,
    actions: [truck.out ? ["Bring back", event("truck_in")] : ["Take out", event("truck_out")], truck.down ? [] : ["Broke down", event("truck_down")]],
  };
}

async function refresh() {
  try {
    state = await call("state");
  } catch (error) {
    byId("trouble").textContent = error instanceof TypeError ? "No answer from the server: this is its last state." : error.message;
    return;
  }
  document.querySelector("main").hidden = false;
  const busy = state.trucks.filter((truck) => truck.container).length;
  byId("trouble").textContent = "";
  Object.assign(byId("notice"), { hidden: !state.notice, textContent: state.notice });
  list(byId("alerts"), "alert", state.alerts, (alert) => ({ since: `Since ${clock(alert.since)}:`, text: alert.text }));
  byId("name").textContent = state.name || "cpsched";
  byId("time").textContent = clock(state.time);
  byId("pace").textContent = `Drives take ${percent(state.pace.drives)} and the yard ${percent(state.pace.yard)} of their planned times.`;
  byId("fleet").textContent = `${busy} of ${state.trucks.length} on a job; ${state.changed_orders} orders changed so far`;
  list(byId("cranes"), "crane", state.cranes, craneView);
  list(byId("trucks"), "truck", state.trucks, truckView);
  list(byId("blocks"), "block", yardViews(), (view) => view);
  list(byId("orders"), "order", state.orders.slice(0, MOST_ORDERS), (order) => ({
    what: `${clock(order.time)} ${order.truck}: ${order.container}, ${order.from} → ${order.to}`,
    reason: order.reason,
  }));
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  refresh();
};

(async function poll() {
  if (byId("login").hidden) await refresh();
  setTimeout(poll, REFRESH);
})();
