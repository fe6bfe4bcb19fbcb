// Forms are sent in the background. A refusal shows beside the form, and what was typed stays.
const NO_ANSWER = "The workbench does not answer. See that cpsched app is still running, and try again.";
const unsaved = new Set(); // the forms in which something has been typed

function tell(element, text) {
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
  element.hidden = !text;
}

function show(address) {
  if (address === location.pathname && !location.search) location.reload();
  else location.assign(address);
}

async function post(address, body) {
  const size = [...(body?.values() ?? [])].reduce((sum, value) => sum + (value.size ?? 0), 0);
  if (size > document.body.dataset.mostBytes) return { error: document.body.dataset.tooLarge };
  try {
    const answer = await fetch(address, { method: "POST", body });
    if (answer.status === 401) return { error: "Reload the page, and sign in again." };
    return await answer.json().catch(() => ({ error: `The workbench could not do that (error ${answer.status}).` }));
  } catch {
    return { error: NO_ANSWER };
  }
}

async function send(form) {
  const refusal = form.querySelector(".refusal");
  form.ariaBusy = "true";
  tell(refusal, "");
  const { error, go, said } = await post(form.getAttribute("action"), new FormData(form));
  form.ariaBusy = "false";
  if (error) {
    tell(refusal, error);
    refusal.scrollIntoView({ block: "nearest" });
    if (form.matches(".at-once")) form.querySelectorAll("[type=file]").forEach((input) => (input.value = ""));
    return;
  }
  unsaved.delete(form);
  sessionStorage.setItem("said", said);
  show(go);
}

addEventListener("submit", (event) => {
  const form = event.target;
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (form.ariaBusy !== "true" && (!form.dataset.confirm || confirm(form.dataset.confirm))) send(form);
});

addEventListener("input", ({ target }) => {
  const isLasting = target.form?.matches("[method=post]:not(.asking, .at-once, .when-idle)") && target.name !== "keep";
  if (isLasting) unsaved.add(target.form);
});

addEventListener("change", ({ target }) => {
  if (target.type === "file" && target.files.length && target.form.matches(".at-once")) target.form.requestSubmit();
});

addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());

// A file that misses its box must not replace the page.
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const box = event.target.closest?.(".drop");
    box?.classList.toggle("over", name === "dragover");
    if (box && name === "drop") takeFile(box.querySelector("input"), event.dataTransfer.files[0]);
  });
}

function takeFile(input, file) {
  const one = new DataTransfer();
  one.items.add(file);
  input.files = one.files;
  for (const name of ["input", "change"]) input.dispatchEvent(new Event(name, { bubbles: true }));
}

tell(document.getElementById("said"), sessionStorage.getItem("said"));
sessionStorage.removeItem("said");
