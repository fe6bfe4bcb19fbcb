// The search for a truck or a container.
const MOST_TRUCKS = 10;

function foundBox(box) {
  const what = box.unit && box.unit !== box.id ? `${box.id} (${box.unit})` : box.id;
  if (!box.crane) return { what, text: box.status, actions: [] };
  const lift = `${box.kind} by ${box.crane}${box.vessel ? ` at ${box.vessel}` : ""}, lift ${box.lift}, planned ${minute(box.planned)}`;
  const toCome = !["lifted", "delivered"].includes(box.status);
  return {
    what,
    text: `${box.status}${box.truck ? `, with ${box.truck}` : ""}. A ${lift}. ${box.from} → ${box.to}`,
    actions: toCome ? [liftLater, move, onTruck, cancel].map((act) => act([box.id])) : [],
  };
}

async function find() {
  const text = byId("find").value.trim();
  byId("found").hidden = !text;
  if (!text) return;
  const boxes = await call(`containers?like=${encodeURIComponent(text)}`).catch(() => null); // the banner says what is wrong
  if (!boxes || text !== byId("find").value.trim()) return;
  const trucks = state.trucks.filter((truck) => truck.id.toLowerCase().includes(text.toLowerCase()));
  const found = trucks.slice(0, MOST_TRUCKS).map((truck) => ({ what: truck.id, text: jobOf(truck), actions: truckActions(truck) }));
  found.push(...boxes.containers.map(foundBox));
  const more = found.length < trucks.length + boxes.count ? " These are the first. Type more to see fewer." : "";
  write(byId("found-count"), `${counted(trucks.length, "truck")} and ${counted(boxes.count, "container")}.${more}`);
  list(byId("found-list"), "item", found);
}

byId("find").oninput = find;
