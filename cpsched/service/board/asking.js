// What the board says after a click, and what it asks before one.

// `event` is the id of what Undo takes back.
function say(text, tone, event) {
  Object.assign(byId("said"), { hidden: false, className: `alert alert-${tone} shadow` });
  write(byId("said-text"), text);
  byId("undo").hidden = !event;
  byId("undo").onclick = () => {
    byId("undo").hidden = true;
    undo(event);
  };
}

byId("dismiss").onclick = () => (byId("said").hidden = true);
byId("leave").onclick = () => document.querySelector("dialog").close();

// The value of one of the board's own number fields, or null after saying what would be right.
function setting(id, meaning) {
  const input = byId(id);
  if (input.value !== "" && input.checkValidity()) return Number(input.value);
  say(`Nothing was done: ${meaning} must be a whole number from ${input.min} to ${Number(input.max).toLocaleString("en-GB")}.`, "danger");
  input.focus();
  return null;
}

// A field has a `label`, and either `options` as pairs of a value and its text, or the `min` and `max` of a number.
function fieldFor({ label, options, ...settings }) {
  const input = document.createElement(options ? "select" : "input");
  if (options) input.append(...options.map(([value, text]) => new Option(text, value)));
  else input.type = "number";
  const labelled = Object.assign(document.createElement("label"), { textContent: label, className: "d-block mb-2" });
  labelled.append(Object.assign(input, { required: true, className: options ? "form-select" : "form-control" }, settings));
  return labelled;
}

// The action that is chosen runs with the fields' values. A dialog is not redrawn, so it means what it shows.
function ask(question, about, fields, actions) {
  const dialog = document.querySelector("dialog");
  write(byId("question"), question);
  write(byId("about"), about);
  byId("fields").replaceChildren(...fields.map(fieldFor));
  const buttons = actions.filter(Boolean).map((action) => Object.assign(document.createElement("button"), { textContent: action.label, action, className: "btn btn-primary" }));
  byId("answers").replaceChildren(...buttons);
  dialog.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    dialog.close();
    event.submitter.action.run(...[...dialog.querySelectorAll("input, select")].map((input) => input.value));
  };
  // The second half of a double click would land on whatever has just opened under the pointer.
  dialog.onclick = (click) => click.detail < 2;
  dialog.showModal();
}
