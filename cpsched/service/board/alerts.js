// The alerts: the gravest first, and each with the controls that it asks for.
const forTruck = (alert) => (truckNamed(alert.subject) ? truckActions(truckNamed(alert.subject)) : []);
const forVessel = (alert) => state.vessels.filter((vessel) => vessel.id === alert.subject).map(changeVessel);

// Each kind, from the gravest down: what it is called, whether it stops work, and its controls.
const KINDS = {
  shift_file: ["events cannot be stored", true],
  fleet_short: ["too few trucks", true, () => [truckIn()]],
  crane_overdue: ["crane stands", true, ({ subject, containers }) => [wasLifted(containers.slice(0, 1)), liftLater(containers.slice(0, 1)), craneStop(subject)]],
  load_stranded: ["load stranded", true, (alert) => [onTruck(alert.containers), ...forTruck(alert), liftLater(alert.containers)]],
  vessel_late: ["vessel late", true, (alert) => [...forVessel(alert), truckIn()]],
  lift_passed_over: ["lift passed over", false, ({ containers }) => [liftLater(containers), wasLifted(containers), cancel(containers)]],
  box_astray: ["box astray", false, ({ containers }) => [onTruck(containers), move(containers)]],
  yard_full: ["block full", false, ({ subject, containers }) => [setRoom(subject), containers && move(containers)]],
  truck_overdue: ["truck overdue", false, forTruck],
  lift_unconfirmed: ["lift not confirmed", false, ({ containers }) => [wasLifted(containers), liftLater(containers)]],
};
const kindOf = (alert) => KINDS[alert.kind] ?? ["note", false];
const rank = (alert) => [...Object.keys(KINDS), alert.kind].indexOf(alert.kind);

function alertView(alert) {
  const [name, grave, controls] = kindOf(alert);
  return {
    what: `${name[0].toUpperCase()}${name.slice(1)}, since ${minute(alert.since)}.`,
    text: alert.text.replace(/ \((free|holding|postpone|cancel|move|room|[a-z]+_(in|down|started))\)/g, ""), // the buttons stand for these events
    tone: grave ? "late" : "",
    actions: controls?.(alert) ?? [],
  };
}

function drawAlerts() {
  const alerts = [...state.alerts].sort((one, other) => rank(one) - rank(other) || one.since - other.since);
  const names = alerts.map((alert) => kindOf(alert)[0]);
  write(byId("alert-count"), alerts.length ? counted(alerts.length, "alert") : "No alerts");
  write(byId("alert-kinds"), [...new Set(names)].map((name) => `${name}: ${names.filter((other) => other === name).length}`).join(" · "));
  list(byId("alerts"), "item", alerts, alertView);
}
