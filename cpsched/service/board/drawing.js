// Lists that are redrawn every second, and buttons that mean what was seen.
const REACTION = 700; // milliseconds between seeing a button and pressing it
const byId = (id) => document.getElementById(id);
const percent = (factor) => `${Math.round(100 * factor)}%`;
const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en-GB")} ${count === 1 ? one : many}`;

// Names go in as text only. Text that is the same is left alone, since a screen reader would say it again.
function write(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

// Elements are kept from one refresh to the next, so that a button stays under the pointer.
// `describe` gives an item's texts by name, its `tone`, and its `actions`.
function list(parent, template, items, describe = (item) => item) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, k) => {
    const element = parent.children[k] ?? parent.appendChild(byId(template).content.firstElementChild.cloneNode(true));
    element.parts ??= [...element.querySelectorAll("[data-show]")];
    element.buttons ??= [element, ...element.querySelectorAll("*")].filter((part) => "action" in part.dataset);
    const view = describe(item, element);
    element.dataset.tone = view.tone ?? "";
    for (const part of element.parts) write(part, view[part.dataset.show] ?? "");
    element.buttons.forEach((button, k) => offer(button, view.actions.filter(Boolean)[k]));
  });
}

// An action has a `label`, what it is `about`, and a function to `run`.
function offer(button, action) {
  const old = button.action;
  if (old && old.about !== action?.about) button.replaced = { action: old, at: performance.now() };
  button.action = action;
  button.hidden = !action;
  button.onclick = press;
  if (action?.label) {
    write(button, action.label);
    button.title = action.about;
  }
}

// A button that has only just come to mean another lift still means the old one, and a double click counts once.
async function press(click) {
  const button = click.currentTarget;
  const justReplaced = performance.now() - button.replaced?.at < REACTION && button.replaced.action.label === button.action.label;
  const action = justReplaced ? button.replaced.action : button.action;
  if (click.detail > 1 || button.busy || (justReplaced && button.done === action.about)) return;
  button.busy = true;
  button.done = action.about;
  await Promise.resolve(action.run()).finally(() => (button.busy = false));
}
