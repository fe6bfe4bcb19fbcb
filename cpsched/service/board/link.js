// Talking to the server, and saying so when it does not answer.
const PATIENCE = 3000; // milliseconds for an answer to a question
const PATIENCE_WITH_EVENTS = 8000; // by when the server refuses a click as too old
let state = null;
let seen = null; // the server's stamp on that state, by which it knows how old a click is
let silent = 0; // seconds since the terminal last reported
let answeredAt = null;

class Silence extends Error {}

async function call(path, body) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const sending = body && { method: "POST", body: JSON.stringify(body), headers: { ...headers, "Cpsched-Seen": seen } };
  let response, answer;
  try {
    const signal = AbortSignal.timeout(body ? PATIENCE_WITH_EVENTS : PATIENCE);
    response = await fetch(path, { headers, signal, cache: "no-store", ...sending });
    answer = await response.json();
  } catch {
    if (response?.status !== 401) throw new Silence(response?.ok === false ? `Error ${response.status} from the server` : "No answer from the server");
  }
  if (response.status === 401) askForToken(Boolean(token));
  if (!response.ok) throw new Error(answer?.error ?? `Error ${response.status} from the server`);
  seen = response.headers.get("Cpsched-Seen") ?? seen;
  silent = Number(response.headers.get("Cpsched-Silent") ?? silent);
  return answer;
}

function askForToken(wrong) {
  sessionStorage.removeItem("token");
  document.querySelector("main").hidden = true;
  byId("trouble").hidden = true;
  byId("login").hidden = false;
  byId("refused").hidden = !wrong;
  byId("token").value = "";
  byId("token").focus();
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  const token = byId("token").value.trim();
  if (!/^[ -~]+$/.test(token)) return askForToken(true); // no token has other letters, and no header can carry them
  sessionStorage.setItem("token", token);
  byId("login").hidden = true;
  refresh();
};

function showTrouble(message) {
  document.querySelector("main").inert = Boolean(message);
  byId("trouble").hidden = !message;
  if (!message) return;
  document.querySelector("dialog").close();
  const since = answeredAt ? ` This is how things stood at ${answeredAt.toLocaleTimeString("en-GB")} by this screen's clock.` : "";
  write(byId("trouble"), `${message}. The board is not live, and takes no clicks.${since}`);
}

async function refresh() {
  try {
    state = await call("state");
  } catch (error) {
    return byId("login").hidden && showTrouble(error.message);
  }
  answeredAt = new Date();
  showTrouble(null);
  drawBoard();
}

// Crypto's own UUIDs need HTTPS, which a board on the terminal's network may lack.
const newId = () => `board-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;

async function act(path, body, tell) {
  try {
    const answer = await call(path, body);
    await refresh();
    tell(answer);
  } catch (error) {
    say(error instanceof Silence ? `${error.message}, so this may not have been done. Check when the board is back.` : `Not done: ${error.message}.`, "danger");
  }
}

// The board cannot pass orders on to drivers, so it asks for none. `done` says what was done.
function report([first, ...others], done) {
  const id = newId();
  return act("events", { events: [{ id, ...first }, ...others], orders: false }, ({ warnings }) => {
    const trouble = warnings.join(" ").replace(ADVISED, "");
    const tookEffect = !warnings.some((text) => text.includes("no effect"));
    say([tookEffect && done, trouble].filter(Boolean).join(" "), trouble ? "warning" : "success", tookEffect && id);
  });
}

const undo = (id) => act("undo", { id }, () => say("Taken back.", "success"));
