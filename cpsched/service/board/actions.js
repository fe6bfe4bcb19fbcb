// What a controller can do. Each function gives an action, as `offer` takes it.
const action = (label, about, run) => ({ label, about, run });
const named = (names) => names.map((name) => [name, name]);
const placeField = (label, value) => ({ label, options: named(state.locations), value });
const truckNamed = (id) => state.trucks.find((truck) => truck.id === id);

// An action that asks before it is done.
function asking(label, about, fields, run) {
  return action(`${label}…`, about, async () => {
    try {
      ask(label, about, await fields(), [action(label, about, run)]);
    } catch (error) {
      say(error.message, "bad");
    }
  });
}

// For a crane or a zone. `event` names it, and `find` looks it up in the latest state.
function stopOrStart(event, find) {
  const { id, stopped_until: before } = find();
  const stopUntil = (until) => [{ ...event, until }];
  const undo = stopUntil(before ?? state.time);
  if (before !== null) return action("Start", `Start ${id}`, () => report([{ ...event, type: "call_off" }], `${id} goes on.`, { undo }));
  return action("Stop", `Stop ${id}`, () => {
    const minutes = setting("minutes", "the minutes of a stop");
    return minutes && report(stopUntil(state.time + 60 * minutes), `${id} is stopped for ${minutes} min.`, { undo });
  });
}

// `passed` are the lifts that now go first. To undo it, each of them is put back behind this one.
function postpone(box, lift, passed) {
  const after = passed.at(-1);
  const undo = passed.map((other) => ({ type: "postpone", container: other.containers[0], after: box })).reverse();
  return report([{ type: "postpone", container: box, after: after.containers[0] }], `Lift ${lift} now follows lift ${after.lift}.`, { undo });
}

function putOff(lift, later) {
  return action("Put off", `Put off lift ${lift.lift}, with ${lift.containers.join(" and ")}`, () => {
    const places = setting("places", "the places by which a lift is put off");
    return places && postpone(lift.containers[0], lift.lift, later.slice(0, places));
  });
}

// For one of some containers, which the controller picks. `more` gives the other fields for that one.
function aboutBox(label, boxes, about, more, run) {
  const forOne = (box) => asking(label, `${box}: ${about}`, async () => more(await lookUp(box)), async (...values) => run(await lookUp(box), ...values));
  if (boxes.length === 1) return forOne(boxes[0]);
  const choose = [action("Next", "", (box) => forOne(box).run())];
  return action(`${label}…`, `${label}: ${boxes.join(", ")}`, () => ask(label, "", [{ label: "Container", options: named(boxes) }], choose));
}

async function lookUp(box) {
  const { containers } = await call(`containers?like=${encodeURIComponent(box)}`);
  if (containers[0]?.id !== box) throw new Error(`${box} is no longer in the work.`);
  return containers[0];
}

function liftLater(boxes) {
  const field = (box) => {
    if (!box.later?.length) throw new Error(`${box.id} cannot be put off: its crane has no later lift.`);
    return [{ label: "It follows", options: box.later.map((lift) => [lift.containers[0], `lift ${lift.lift}: ${lift.containers.join(", ")}`]) }];
  };
  return aboutBox("Lift it later", boxes, "its lift is put off.", field, (box, after) => {
    const passed = box.later.slice(0, box.later.findIndex((lift) => lift.containers[0] === after) + 1);
    return passed.length ? postpone(box.id, box.lift, passed) : say("Not done: that lift has started meanwhile.", "bad");
  });
}

const wasLifted = (boxes) =>
  aboutBox("It was lifted", boxes, "the crane has lifted it. This cannot be undone.", () => [], (box) =>
    report([{ type: "lift_started", container: box.id }], `${box.id} is lifted.`));

const cancel = (boxes) =>
  aboutBox("Cancel it", boxes, "it leaves the work. This cannot be undone.", () => [], (box) =>
    report([{ type: "cancel", container: box.id }], `${box.id} is cancelled.`));

const blockOf = (box) => (box.kind === "load" ? box.from : box.to);

const move = (boxes) =>
  aboutBox("Other block", boxes, "it goes to, or comes from, another block.", (box) => [placeField("Block", blockOf(box))], (box, yard) =>
    report([{ type: "move", container: box.id, yard }], `${box.id} now has the block ${yard}.`, { undo: [{ type: "move", container: box.id, yard: blockOf(box) }] }));

function onTruck(boxes) {
  const field = () => [{ label: "Truck", options: state.trucks.filter((truck) => !truck.down).map((truck) => [truck.id, `${truck.id}, ${truckStatus(truck)}`]) }];
  return aboutBox("Another truck has it", boxes, "it is on this truck now.", field, (box, truck) =>
    report([{ type: "holding", truck, container: box.id }], `${truck} has ${box.id}.`));
}

function truckActions({ id, container, down, out, from, to }) {
  const send = (type, done, more, undo) => report([{ type, truck: id, ...more }], `${id} ${done}.`, { undo: undo && [{ truck: id, ...undo }] });
  const place = (value) => () => [placeField("It is at", value)];
  const goOn = action(down ? "It goes on" : "Bring back", `${id} goes on with ${container}`, () => send("truck_in", "goes on"));
  const bringBack = asking("Bring back", `${id} is at work again.`, place(from), (location) => send("truck_in", `is back, at ${location}`, { location }));
  const comeBack = container ? goOn : bringBack;
  if (down) return [comeBack, action("It was never down", `Take back that ${id} broke down`, () => send("truck_not_down", "goes on as it was"))];
  return [
    out ? comeBack : action("Take out", `Take ${id} out`, () => send("truck_out", "takes no more jobs", {}, { type: "truck_in", ...(!container && { location: from }) })),
    action("Broke down", `${id} broke down`, () => send("truck_down", "is down", {}, { type: "truck_not_down" })),
    asking("It is free", `${id} has no container, and waits for an order.`, place(to ?? from), (location) => send("free", `is free at ${location}`, { location })),
  ];
}

function truckIn() {
  const away = () => state.trucks.filter((truck) => truck.out || truck.down).map((truck) => truck.id);
  const fields = () => [{ label: "Truck: a new one, or one that is out", type: "text", placeholder: away().slice(0, 4).join(", ") }, placeField("It is at", state.pool)];
  return asking("Bring a truck in", "It gets orders from now on.", fields, (truck, location) =>
    report([{ type: "truck_in", truck, location }], `${truck} is in, at ${location}.`, { undo: [{ type: "truck_out", truck }] }));
}

function changeVessel({ id, due, priority, finish }) {
  const from = due ?? finish ?? state.time;
  const label = `${due === null ? "Set its departure, in minutes after" : "Put its departure back, in minutes from"} ${minute(from)}`;
  const fields = () => [{ label, min: -1440, max: 1440, value: 0 }, { label: "Priority", min: 1, value: priority }];
  return asking("Change", `The departure and the priority of ${id}.`, fields, (minutes, weight) => {
    const vessel = { id, priority: Number(weight), due: due === null && !Number(minutes) ? null : from + 60 * minutes };
    const done = `${id} has the priority ${weight}${vessel.due === null ? "" : `, and departs at ${minute(vessel.due)}`}.`;
    return report([{ type: "vessel_in", vessel }], done, { undo: [{ type: "vessel_in", vessel: { id, due, priority } }] });
  });
}

const setRoom = (block) =>
  asking("Room", `How many more containers ${block} takes.`, () => [{ label: "Containers", min: 0 }], (room) =>
    report([{ type: "room", block, room: Number(room) }], `${block} has room for ${room}.`));
