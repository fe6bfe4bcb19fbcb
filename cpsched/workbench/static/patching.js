// The server draws every page. A newer drawing is patched in, so that the focus, open folds and typing stay.
const byId = (id) => document.getElementById(id);
const typedIn = new Set(); // the controls whose values the server does not have
const keyOf = (element) => [element.nodeName, element.getAttribute("id"), element.getAttribute("name")].join();

function patch(old, fresh) {
  if (old.matches(".refusal") || old.isEqualNode(fresh)) return;
  const isOwn = (name) => name === "open" && !(fresh.open && !old.wasOpen); // the server opens a fold only once
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name) && !isOwn(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value && !isOwn(name)) old.setAttribute(name, value);
  old.wasOpen = fresh.open;
  const spare = Map.groupBy(old.children, keyOf);
  const wanted = [...fresh.childNodes].map((child) => {
    const own = child.nodeType === Node.ELEMENT_NODE && spare.get(keyOf(child))?.shift();
    if (own) patch(own, child);
    return own || child;
  });
  const kept = new Set(wanted);
  [...old.childNodes].forEach((node) => kept.has(node) || node.remove());
  wanted.forEach((node, k) => old.childNodes[k] === node || old.insertBefore(node, old.childNodes[k] ?? null));
}

function showStoredValue(control) {
  if (control.type === "checkbox") control.checked = control.defaultChecked;
  else if (control.options) control.selectedIndex = Math.max([...control.options].findIndex((option) => option.defaultSelected), 0);
  else if (control.value !== control.defaultValue) control.value = control.defaultValue;
}

const parsed = (html) => new DOMParser().parseFromString(html, "text/html");

async function refresh() {
  const answer = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE) });
  if (answer.redirected) return location.assign(answer.url);
  const fresh = parsed(await answer.text());
  const unseen = ["preview", "ended"].filter((id) => !byId(id));
  document.title = fresh.title;
  patch(byId("page"), fresh.getElementById("page"));
  for (const control of typedIn) if (!control.isConnected || control.selectedOptions?.[0]?.defaultSelected) typedIn.delete(control);
  for (const control of document.querySelectorAll("input, select")) if (!typedIn.has(control)) showStoredValue(control);
  for (const id of unseen) byId(id)?.scrollIntoView({ block: "nearest" });
}

// Go to a part of the page, which may lie in a closed fold.
function reveal(id) {
  const target = byId(id);
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  const controls = ".is-invalid, input:not([type=hidden]), select";
  const control = target.matches(controls) ? target : (target.querySelector(".is-invalid") ?? target.querySelector(controls));
  control?.focus({ preventScroll: true });
  (control ?? target).scrollIntoView({ block: "center", behavior: "instant" });
}

document.querySelectorAll("details").forEach((fold) => (fold.wasOpen = fold.open));
addEventListener("click", (event) => {
  const link = event.target.closest("main a[href*='#']");
  if (link?.pathname !== location.pathname) return;
  event.preventDefault();
  reveal(link.hash.slice(1));
});
reveal(location.hash.slice(1));
