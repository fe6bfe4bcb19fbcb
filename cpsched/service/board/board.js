const byId = (id) => document.getElementById(id);
const REFRESH = 1000; // milliseconds
const LATE = 120; // seconds
const MOST_BLOCKS = 8;
const MOST_ORDERS = 10;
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
function list(id, template, items, describe) {
  const parent = byId(id);
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, k) => {
    const element = parent.children[k] ?? parent.appendChild(byId(template).content.firstElementChild.cloneNode(true));
    const view = describe(item, element);
    element.dataset.tone = view.tone ?? "";
    for (const part of element.querySelectorAll("[data-show]")) part.textContent = part.title = view[part.dataset.show];
    if (view.action) Object.assign(element.querySelector("button"), { textContent: view.action, onclick: () => report(view.event()) });
  });
}

function craneView(crane, element) {
  Object.assign(element.querySelector("progress"), { max: crane.lifts || 1, value: crane.started });
  const stopped = crane.stopped_until !== null;
  const pace = crane.behind < 60 ? "on plan" : `${Math.round(crane.behind / 60)} min behind`;
  return {
    id: crane.id,
    tone: stopped ? "out" : crane.behind >= LATE ? "late" : "",
    status: stopped ? `stopped until ${clock(crane.stopped_until)}` : crane.next === null ? `finished, ${pace}` : pace,
    progress: `${crane.started} of ${crane.lifts} lifts` + (crane.next === null ? "" : `, next is ${crane.next}`),
    finish: crane.lifts ? `ends ${clock(crane.forecast_finish)}, planned ${clock(crane.planned_finish)}` : "",
    action: stopped ? "Start" : "Stop",
    event: () => ({ type: "crane_stop", crane: crane.id, until: state.time + (stopped ? 0 : Math.round(60 * byId("minutes").value)) }),
  };
}

function truckView(truck) {
  return {
    id: truck.id,
    tone: truck.out ? "out" : TONES[truck.status],
    status: truck.out && truck.container ? "on its last job" : truck.status + (truck.back ? ` until ${clock(truck.back)}` : ""),
    job: truck.container ? `${truck.container}: ${truck.from} → ${truck.to}` : `at ${truck.from}`,
    action: truck.out ? "Bring back" : "Take out",
    event: () => ({ type: truck.out ? "truck_in" : "truck_out", truck: truck.id }),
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
  const percent = (factor) => `${Math.round(100 * factor)}%`;
  byId("trouble").textContent = state.warning ?? "";
  byId("name").textContent = state.name || "cpsched";
  byId("time").textContent = clock(state.time);
  byId("pace").textContent = `Drives take ${percent(state.pace.drives)} and the yard ${percent(state.pace.yard)} of their planned times.`;
  byId("fleet").textContent = `${busy} of ${state.trucks.length} on a job`;
  list("cranes", "crane", state.cranes, craneView);
  list("trucks", "truck", state.trucks, truckView);
  list("blocks", "block", state.blocks.slice(0, MOST_BLOCKS), (block) => ({ ...block, tone: block.there > 1 ? "late" : "" }));
  list("orders", "order", state.orders.slice(0, MOST_ORDERS), (order) => ({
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
