// The alerts: the gravest first, and each with a button for each thing that it advises.
const SILENCE = 120; // seconds with no report, from which that is an alert

// Each kind, from the gravest down: what it is called, and whether it stops work.
const KINDS = {
  silence: ["terminal silent", true],
  shift_file: ["events cannot be stored", true],
  fleet_short: ["too few trucks", true],
  crane_overdue: ["crane stands", true],
  load_stranded: ["load stranded", true],
  vessel_late: ["vessel late", true],
  lift_passed_over: ["lift passed over", false],
  box_astray: ["box astray", false],
  yard_full: ["block full", false],
  truck_overdue: ["truck overdue", false],
  lift_unconfirmed: ["lift not confirmed", false],
};
const kindOf = (alert) => KINDS[alert.kind] ?? ["note", false];
const rank = (alert) => [...Object.keys(KINDS), alert.kind].indexOf(alert.kind);

// By the event that an alert's text names in brackets, its button. `truck` is the one that the alert is about, if any.
const ADVICE = {
  free: (alert, truck) => (truck ? isFree(truck) : freeOne()),
  truck_down: (alert, truck) => brokeDown(truck),
  truck_in: (alert, truck) => (truck ? comesBack(truck) : truckIn()),
  call_off: keepOn,
  holding: ({ containers }) => onTruck(containers),
  lift_started: ({ containers }) => wasLifted(containers),
  postpone: ({ containers }) => liftLater(containers),
  cancel: ({ containers }) => cancel(containers),
  move: ({ containers }) => move(containers),
  room: ({ subject }) => setRoom(subject),
  crane_stop: ({ subject }) => craneStop(state.cranes.find((crane) => crane.id === subject)),
  vessel_in: ({ subject }) => changeVessel(state.vessels.find((vessel) => vessel.id === subject)),
};
const ADVISED = new RegExp(` \\((${Object.keys(ADVICE).join("|")})\\)(?=[.,]| or )`, "g");

function alertView(alert) {
  const [name, grave] = kindOf(alert);
  const truck = truckNamed(["truck_overdue", "load_stranded"].includes(alert.kind) ? alert.subject : alert.truck);
  return {
    what: `${name[0].toUpperCase()}${name.slice(1)}, since ${minute(alert.since)}.`,
    text: alert.text.replace(ADVISED, ""),
    tone: grave ? "late" : "waiting",
    actions: [...alert.text.matchAll(ADVISED)].map(([, event]) => ADVICE[event](alert, truck)),
  };
}

// The dispatcher's time stands still without reports, so only the server's own clock can tell.
function silenceAlerts() {
  const text = `The terminal has reported nothing for ${duration(silent - 59)}. All that is shown is that old. Have its link checked.`;
  return silent < SILENCE ? [] : [{ kind: "silence", since: state.time, text }];
}

function drawAlerts() {
  const alerts = [...silenceAlerts(), ...state.alerts].sort((one, other) => rank(one) - rank(other) || one.since - other.since);
  const names = alerts.map((alert) => kindOf(alert)[0]);
  write(byId("alert-count"), alerts.length ? counted(alerts.length, "alert") : "No alerts");
  write(byId("alert-kinds"), [...new Set(names)].map((name) => `${name}: ${names.filter((other) => other === name).length}`).join(" · "));
  list(byId("alerts"), "item", alerts, alertView);
}
