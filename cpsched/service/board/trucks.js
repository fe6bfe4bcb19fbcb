// What a controller can do about trucks.
const aboutTruck = (truck, type, done, more) => report([{ type, truck, ...more }], `${truck} ${done}.`);
const brokeDown = ({ id }) => action("Broke down", `${id} broke down`, () => aboutTruck(id, "truck_down", "is down"));
const freeAt = (truck, location) => aboutTruck(truck, "free", `is free at ${location}`, { location });

const isFree = ({ id, from, to }) =>
  asking("It is free", `${id} has no container, and waits for an order.`, () => [placeField(to ?? from)], (location) => freeAt(id, location));

const freeOne = () =>
  asking("Free a truck", "It has no container, and waits for an order.", () => [truckField(state.trucks.filter((truck) => !truck.down)), placeField(state.pool)], freeAt);

function comesBack({ id, container, down, from }) {
  if (container) return action(down ? "It goes on" : "Bring back", `${id} goes on with ${container}`, () => aboutTruck(id, "truck_in", "goes on"));
  return asking("Bring back", `${id} is at work again.`, () => [placeField(from)], (location) => aboutTruck(id, "truck_in", `is back, at ${location}`, { location }));
}

function truckActions(truck) {
  const { id } = truck;
  if (truck.down) return [comesBack(truck), action("It was never down", `Take back that ${id} broke down`, () => aboutTruck(id, "truck_not_down", "goes on as it was"))];
  const takeOut = action("Take out", `Take ${id} out`, () => aboutTruck(id, "truck_out", "takes no more jobs"));
  return [truck.out ? comesBack(truck) : takeOut, brokeDown(truck), isFree(truck)];
}

// Two typings of one name may differ in case, spaces, hyphens and leading zeros.
const bare = (name) => name.normalize("NFKC").toLowerCase().replace(/[\s_-]/g, "").replace(/(?<!\d)0+(?=\d)/g, "");

// A name that is not in the fleet as it is typed gets a question.
function truckIn() {
  const away = () => state.trucks.filter((truck) => truck.out || truck.down).map((truck) => truck.id);
  const fields = () => [{ label: "Truck: one that is out, or a new one", type: "text", pattern: ".*\\S.*", placeholder: away().slice(0, 4).join(", ") }, placeField(state.pool)];
  return asking("Bring a truck in", "It gets orders from now on.", fields, (typed, location) => {
    const bring = (truck) => aboutTruck(truck, "truck_in", `is in, at ${location}`, { location });
    const name = typed.trim();
    if (truckNamed(name)) return bring(name);
    const alike = state.trucks.filter((truck) => bare(truck.id) === bare(name)).map(({ id }) => action(`Yes, ${id}`, "", () => bring(id)));
    const question = alike.length ? `The fleet has no ${name}. Do you mean a truck that it has?` : `The fleet has no ${name}. Is it a new truck?`;
    return ask(question, "", [], [...alike, action(`${alike.length ? "No" : "Yes"}, ${name} is a new truck`, "", () => bring(name))]);
  });
}

// The drivers of the last shift, or one of them.
function keepOn() {
  const leaving = state.trucks.filter((truck) => truck.shift_ends !== null && !truck.down);
  const end = Math.max(...leaving.map((truck) => truck.shift_ends));
  const last = leaving.filter((truck) => truck.shift_ends > end - HOUR / 2);
  const field = () => [{ label: "Who stays", options: [["", `all ${last.length} of the last shift`], ...named(last.map((truck) => truck.id))], required: false }];
  return asking("Keep drivers on", `Their shift does not end at ${minute(end)}.`, field, (one) => {
    const staying = last.filter((truck) => !one || truck.id === one);
    return report(staying.map((truck) => ({ type: "call_off", truck: truck.id, from: truck.shift_ends })), `${one || "The last shift"} stays on.`);
  });
}
