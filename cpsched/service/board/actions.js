// What a controller can do. Each function gives an action, as `offer` takes it. Every one can be undone.
const action = (label, about, run) => ({ label, about, run });
const named = (names) => names.map((name) => [name, name]);
const placeField = (value) => ({ label: "It is at", options: named(state.locations), value });
const truckNamed = (id) => state.trucks.find((truck) => truck.id === id);
const truckField = (trucks) => ({ label: "Truck", options: trucks.map((truck) => [truck.id, `${truck.id}, ${truckStatus(truck)}`]) });

// An action that asks before it is done.
function asking(label, about, fields, run) {
  return action(`${label}…`, about, async () => {
    try {
      ask(label, about, await fields(), [action(label, about, run)]);
    } catch (error) {
      say(error.message, "danger");
    }
  });
}

// For a crane or a zone, as the state has it. `event` names it.
function stopOrStart(event, { id, stopped_until }) {
  if (stopped_until !== null) return action("Start", `Start ${id}`, () => report([{ ...event, type: "call_off" }], `${id} goes on.`));
  return action("Stop", `Stop ${id}`, () => {
    const minutes = setting("minutes", "the minutes of a stop");
    return minutes && report([{ ...event, until: state.time + 60 * minutes }], `${id} is stopped for ${minutes} min.`);
  });
}

const postpone = (box, lift, after) =>
  report([{ type: "postpone", container: box, after: after.containers[0] }], `Lift ${lift} now follows lift ${after.lift}.`);

function putOff(lift, later) {
  return action("Put off", `Put off lift ${lift.lift}, with ${lift.containers.join(" and ")}`, () => {
    const places = setting("places", "the places by which a lift is put off");
    return places && postpone(lift.containers[0], lift.lift, later.slice(0, places).at(-1));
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
    if (!box.later?.length) throw new Error(`${box.id} cannot be put off: its crane has no later lift for that vessel.`);
    return [{ label: "It follows", options: box.later.map((lift) => [lift.containers[0], `lift ${lift.lift}: ${lift.containers.join(", ")}`]) }];
  };
  return aboutBox("Lift it later", boxes, "its lift is put off.", field, (box, after) => {
    const lift = box.later.find((lift) => lift.containers[0] === after);
    return lift ? postpone(box.id, box.lift, lift) : say("Not done: that lift has started meanwhile.", "danger");
  });
}

const wasLifted = (boxes) =>
  aboutBox("It was lifted", boxes, "the crane has lifted it.", () => [], (box) => report([{ type: "lift_started", container: box.id }], `${box.id} is lifted.`));

const cancel = (boxes) =>
  aboutBox("Cancel a box", boxes, "it leaves the work.", () => [], (box) => report([{ type: "cancel", container: box.id }], `${box.id} is cancelled.`));

function move(boxes) {
  const field = (box) => [{ label: "Block", options: named(state.yard_blocks), value: box.kind === "load" ? box.from : box.to }];
  return aboutBox("Other block", boxes, "it goes to, or comes from, another block.", field, (box, yard) =>
    report([{ type: "move", container: box.id, yard }], `${box.id} now has the block ${yard}.`));
}

const onTruck = (boxes) =>
  aboutBox("Another truck has it", boxes, "it is on this truck now.", () => [truckField(state.trucks.filter((truck) => !truck.down))], (box, truck) =>
    report([{ type: "holding", truck, container: box.id }], `${truck} has ${box.id}.`));

function changeVessel({ id, due, priority, finish }) {
  const from = due ?? finish ?? state.time;
  const label = `${due === null ? "Set its departure, in minutes after" : "Put its departure back, in minutes from"} ${minute(from)}`;
  const fields = () => [{ label, min: -1440, max: 1440, value: 0 }, { label: "Priority", min: 1, value: priority }];
  return asking("Change", `The departure and the priority of ${id}.`, fields, (minutes, weight) => {
    const vessel = { id, priority: Number(weight), due: due === null && !Number(minutes) ? null : from + 60 * minutes };
    return report([{ type: "vessel_in", vessel }], `${id} has the priority ${weight}${vessel.due === null ? "" : `, and departs at ${minute(vessel.due)}`}.`);
  });
}

const setRoom = (block) =>
  asking("Room", `How many more containers ${block} takes.`, () => [{ label: "Containers", min: 0 }], (room) =>
    report([{ type: "room", block, room: Number(room) }], `${block} has room for ${room}.`));
