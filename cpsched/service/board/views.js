// The vessels, cranes, trucks, yard and orders, as cards and rows.
const LATE = 120; // seconds behind its plan at which a crane is marked
const SHOWN_LIFTS = 4;
const MANY_CRANES = 6; // more than one row of them, so each shows fewer lifts
const TONES = { free: "idle", "at the block": "waiting", "under the crane": "waiting", "not reported": "out" };

function verdict({ due, finish, out, lifts, started }) {
  if (out) return "has sailed";
  if (finish === null) return "has no lifts";
  if (due === null) return started === lifts ? "finished" : "no departure is set";
  return finish > due ? `${duration(finish - due)} late` : `on time, ${duration(due - finish)} to spare`;
}

function vesselView(vessel) {
  const { due, finish } = vessel;
  const times = [finish !== null && `ends ${minute(finish)}`, due !== null && `departs ${minute(due)}`, `${vessel.started} of ${counted(vessel.lifts, "lift")}`];
  return {
    id: vessel.id,
    verdict: verdict(vessel),
    times: times.filter(Boolean).join(", "),
    tone: vessel.out ? "out" : due === null ? "" : finish > due ? "late" : "idle",
    actions: [!vessel.out && changeVessel(vessel)],
  };
}

// Draws the last hour, and says what the top of the chart stands for.
function drawLateness(crane, line) {
  const top = Math.max(5, Math.ceil(Math.max(...crane.lateness.map((point) => point.behind)) / 60));
  const place = (point) => `${60 + (60 * (point.time - state.time)) / HOUR},${9.3 - (8.6 * Math.max(point.behind, 0)) / (60 * top)}`;
  line.setAttribute("points", crane.lateness.map(place).join(" "));
  return `Lateness in the last hour, from 0 to ${top} min`;
}

function liftView(crane, lift) {
  const later = crane.coming.slice(crane.coming.indexOf(lift) + 1).filter((other) => other.vessel === lift.vessel);
  return {
    lift: `lift ${lift.lift}`,
    trucks: lift.containers.map((box, half) => `${box}: ${lift.trucks[half] ?? "open"}`).join(", "),
    actions: [later.length && putOff(lift, later)],
  };
}

const craneStop = (crane) => stopOrStart({ type: "crane_stop", crane: crane.id }, crane);

function craneView(crane, element) {
  const shown = state.cranes.length > MANY_CRANES ? SHOWN_LIFTS / 2 : SHOWN_LIFTS;
  list(element.querySelector("tbody"), "lift", crane.coming.slice(0, shown), (lift) => liftView(crane, lift));
  const stopped = crane.stopped_until !== null;
  const pace = crane.behind < 60 ? "on plan" : `${Math.round(crane.behind / 60)} min behind`;
  return {
    id: crane.id,
    tone: stopped ? "out" : crane.behind >= LATE ? "late" : "",
    status: stopped ? `stopped until ${minute(crane.stopped_until)}` : !crane.lifts ? "no work" : crane.next === null ? `finished, ${pace}` : pace,
    progress: `${crane.started} of ${counted(crane.lifts, "lift")}` + (crane.vessel ? `, at ${crane.vessel}` : ""),
    finish: crane.lifts ? `ends ${minute(crane.forecast_finish)}, planned ${minute(crane.planned_finish)}` : "",
    scale: drawLateness(crane, element.querySelector("polyline")),
    actions: [craneStop(crane)],
  };
}

const isOverdue = (truck) => state.alerts.some((alert) => alert.kind === "truck_overdue" && alert.subject === truck.id);

function truckStatus(truck) {
  const until = truck.back ? ` until ${minute(truck.back)}` : "";
  if (truck.down) return "down";
  if (truck.starts) return `starts at ${minute(truck.starts)}`;
  if (truck.on_break) return `on a break${until}`;
  if (isOverdue(truck)) return "overdue";
  return truck.out && truck.container ? (truck.back ? "a break is next" : "on its last job") : truck.status + until;
}

const routeOf = (truck) => (truck.container ? `${truck.from} → ${truck.to}` : `at ${truck.from}`);
const jobOf = (truck) => [truckStatus(truck), truck.container, routeOf(truck)].filter(Boolean).join(", ");

function truckView(truck) {
  return {
    id: truck.id,
    tone: truck.down || isOverdue(truck) ? "late" : truck.out || truck.on_break ? "out" : TONES[truck.status],
    status: truckStatus(truck),
    box: truck.container,
    route: routeOf(truck),
    actions: [action("", truck.id, () => ask(truck.id, jobOf(truck), [], truckActions(truck)))],
  };
}

function fleetSummary() {
  const resting = state.trucks.filter((truck) => truck.on_break).map((truck) => truck.id);
  const busy = state.trucks.filter((truck) => truck.container).length;
  const breaks = resting.length ? `On a break: ${resting.join(", ")}.` : "Nobody is on a break.";
  return `${busy} of ${state.trucks.length} on a job. ${breaks} ${counted(state.changed_orders, "order")} changed so far.`;
}

// Every zone, in a fixed order so that its button stays put, and then the other blocks that have trucks.
function yardViews() {
  const count = (blocks, field) => state.blocks.filter((row) => blocks.includes(row.block)).reduce((sum, row) => sum + row[field], 0);
  const zones = state.zones.map((zone) => ({
    block: zone.id + (zone.stopped_until === null ? "" : `, stopped until ${minute(zone.stopped_until)}`),
    there: count(zone.blocks, "there"),
    coming: count(zone.blocks, "coming"),
    pace: percent(zone.pace),
    tone: zone.stopped_until === null ? "" : "out",
    actions: [stopOrStart({ type: "yard_stop", zone: zone.id }, zone)],
  }));
  const others = state.blocks.filter((row) => !state.zones.some((zone) => zone.blocks.includes(row.block)));
  return [...zones, ...others.map((row) => ({ ...row, actions: [] }))];
}

function entryView(entry) {
  const what = {
    order: () => `${entry.truck}: ${entry.container}, ${entry.from} → ${entry.to}`,
    withdrawn: () => `Withdrawn from ${entry.truck}: ${entry.container}`,
    swap: () => `Swap: ${entry.containers.join(" and ")} trade places in the ship`,
  }[entry.type]();
  return { what: `${clock(entry.time)} ${what}`, reason: entry.reason };
}

function drawBoard() {
  document.querySelector("main").hidden = false;
  byId("notice").hidden = !state.notice;
  byId("vessels-panel").hidden = !state.vessels.length;
  write(byId("notice"), state.notice ?? "");
  write(byId("name"), state.name || "cpsched");
  write(byId("date"), date(state.time));
  write(byId("time"), clock(state.time));
  write(byId("pace"), `Drives take ${percent(state.pace.drives)} and the yard ${percent(state.pace.yard)} of their planned times.`);
  write(byId("heard"), `Last report ${silent < SILENCE ? `${silent} s` : duration(silent - 59)} ago`);
  write(byId("fleet"), fleetSummary());
  offer(byId("truck-in"), truckIn());
  drawAlerts();
  list(byId("vessels"), "vessel", state.vessels, vesselView);
  list(byId("cranes"), "crane", state.cranes, craneView);
  list(byId("trucks"), "truck", state.trucks, truckView);
  list(byId("blocks"), "block", yardViews());
  list(byId("orders"), "order", state.entries, entryView);
}
