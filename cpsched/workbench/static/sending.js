// Changes are sent one after another as they are made, so a button always acts on all that was typed before it.
const PATIENCE = 30000; // milliseconds for a page
const NO_ANSWER = "The workbench does not answer. See that cpsched app is still running, and try again.";
const savesItself = (control) => control.form?.matches("[data-saves]") && !control.matches(".for-now");
const heldBy = (control) => control.files?.[0] ?? control.value;
const unsaved = () => [...typedIn].filter(savesItself);
let queue = Promise.resolve();
let waiting = 0;

function inTurn(work) {
  document.body.ariaBusy = String(++waiting > 0);
  queue = queue.then(work).catch(() => showTrouble(NO_ANSWER)).finally(() => (document.body.ariaBusy = String(--waiting > 0)));
}

function showTrouble(text) {
  Object.assign(byId("trouble"), { hidden: !text, textContent: text });
}

function say(text) {
  byId("said").replaceChildren(...(text ? [Object.assign(document.createElement("p"), { className: "alert alert-dark shadow", textContent: text })] : []));
}

// `html` comes from the server, which has escaped all that users wrote.
function showRefusal(form, { html, error } = {}) {
  const box = form.querySelector(".refusal");
  Object.assign(box, { hidden: !error }, html ? { innerHTML: html } : { textContent: error ?? "" });
  if (error) box.scrollIntoView({ block: "nearest", behavior: "instant" });
}

async function post(address, body) {
  for (const [name, file] of [...body].filter(([, value]) => value instanceof File && value.name)) {
    if (file.size > document.body.dataset.mostBytes) return { error: document.body.dataset.tooLarge };
    const content = await file.arrayBuffer().catch(() => null);
    if (!content) return { error: `${file.name} has changed or moved since it was chosen. Choose it again.`, file: file.name };
    body.set(name, new File([content], file.name));
  }
  try {
    const answer = await fetch(address, { method: "POST", body });
    if (answer.status === 401) return { error: "Reload the page, and sign in again." };
    return await answer.json().catch(() => ({ error: `The workbench could not do that (error ${answer.status}).` }));
  } catch {
    return { error: NO_ANSWER };
  }
}

// A form that saves `each` control sends only that, with its hidden fields.
function bodyOf(form, control) {
  const isOne = form.dataset.saves === "each";
  const body = new FormData(isOne ? undefined : form);
  if (isOne) form.querySelectorAll("[type=hidden]").forEach((field) => body.append(field.name, field.value));
  if (control?.name && (isOne || control.nodeName === "BUTTON")) body.append(control.name, control.files?.[0] ?? control.value);
  body.set("revision", byId("page").dataset.revision ?? "");
  return body;
}

async function send(form, control) {
  if (!form.isConnected) return;
  const sent = new Map([...typedIn].filter((own) => (form.dataset.saves === "each" ? own === control : own.form === form)).map((own) => [own, heldBy(own)]));
  const [address, body] = [control?.getAttribute("formaction") ?? form.getAttribute("action"), bodyOf(form, control)];
  let answer = await post(address, body);
  if (answer.question) {
    body.set("yes", "yes");
    answer = confirm(answer.question) ? await post(address, body) : { error: "That name is not saved. Correct it, or press Esc in its field." };
  }
  // A browser will not read a file again that has been corrected on disk, unless it is chosen again.
  const isSpent = (input) => input.files?.length && (form.dataset.saves || !answer.error || answer.file === input.files[0].name || answer.error.startsWith(input.files[0].name));
  for (const [own, value] of sent) {
    if (heldBy(own) !== value) continue; // changed meanwhile, so the answer is not about it
    if (isSpent(own) || (!answer.error && !own.matches(".for-now"))) typedIn.delete(own);
    if (isSpent(own)) own.value = "";
    own.isRefused = typedIn.has(own) && Boolean(answer.error);
  }
  if (answer.error) form.refusal = answer;
  showRefusal(form, answer.error || (form.dataset.saves === "each" && unsaved().some((own) => own.form === form && own.isRefused)) ? form.refusal : {});
  if (answer.go && answer.go !== location.pathname) {
    sessionStorage.setItem("said", answer.said);
    return location.assign(answer.go);
  }
  if (answer.error !== NO_ANSWER) await refresh();
  markRefused();
  say(answer.said);
  reveal(answer.focus);
}

function markRefused() {
  for (const own of unsaved()) if (own.isRefused) own.classList.add("is-invalid");
}

// What could not be saved is not passed over.
async function act(form, button) {
  for (const own of unsaved()) if (typedIn.has(own) && !own.isRefused) await send(own.form, own);
  const [refused] = unsaved().filter((own) => own.form !== form);
  if (!refused || form.matches(".anyway")) return send(form, button);
  say("First put this right, or press Esc to take it back.");
  for (let fold = refused.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  refused.focus();
}

addEventListener("input", ({ target }) => {
  target.isRefused = false;
  typedIn.add(target);
});

function saveSoon({ target }) {
  const isDue = () => typedIn.has(target) && savesItself(target) && !target.isRefused;
  if (isDue()) inTurn(() => isDue() && send(target.form, target));
}

// Arrow keys go through a closed list one choice at a time. Only the one that is left with Enter or Tab is meant.
let isStepping = false;
addEventListener("keydown", ({ key, altKey, target }) => (isStepping = target.nodeName === "SELECT" && !altKey && ![" ", "Enter", "F4"].includes(key)));
addEventListener("pointerdown", () => (isStepping = false));
addEventListener("change", (event) => (isStepping && event.target.options) || saveSoon(event));
addEventListener("focusout", (event) => document.hasFocus() && saveSoon(event)); // a look at another window ends no typing

addEventListener("click", (event) => {
  const button = event.target.closest("[data-saves] button[type=button]");
  const link = event.target.closest("a[href]:not([target], [download])");
  if (button && event.detail < 2) inTurn(() => send(button.form, button));
  if (link && unsaved().length && link.pathname !== location.pathname && !(event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    inTurn(() => location.assign(link.href));
  }
});

addEventListener("submit", (event) => {
  const [form, button] = [event.target, event.submitter];
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (form.isPressed || (form.dataset.saves && !button) || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  form.isPressed = !form.matches(".anyway");
  inTurn(() => act(form, button).finally(() => (form.isPressed = false)));
});

addEventListener("keydown", ({ key, target }) => {
  if (!typedIn.has(target) || !savesItself(target)) return;
  if (key === "Enter") saveSoon({ target: Object.assign(target, { isRefused: false }) });
  if (key !== "Escape") return;
  typedIn.delete(target);
  showStoredValue(target);
  target.classList.remove("is-invalid");
  if (!unsaved().some((own) => own.form === target.form)) showRefusal(target.form);
});

addEventListener("beforeunload", (event) => unsaved().length && event.preventDefault());
say(sessionStorage.getItem("said"));
sessionStorage.removeItem("said");
