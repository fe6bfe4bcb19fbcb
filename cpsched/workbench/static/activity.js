// The panel that follows a day's work in the background. It also notices when another tab has changed the day.
const panel = document.getElementById("activity");
const part = (name) => document.getElementById(name);
const PAUSE = { running: 500, idle: 3000 }; // milliseconds between looks
const PATIENCE = 10000;
const ENDINGS = { running: "…", done: " has ended.", stopped: " was stopped.", failed: " did not work." };
const atLoad = JSON.parse(panel.dataset.first);

function drawPanel(activity) {
  const isRunning = activity.state === "running";
  const isNew = activity.id !== atLoad.id || atLoad.state === "running";
  const hasResult = !isRunning && isNew && !activity.message;
  const message = isNew || (activity.state === "failed" && activity.tab === panel.dataset.tab) ? activity.message : "";
  document.body.classList.toggle("busy", isRunning);
  panel.hidden = !(isRunning || hasResult || message);
  panel.classList.toggle("bad", activity.state === "failed");
  tell(part("activity-title"), `${activity.title}${ENDINGS[activity.state]}`);
  tell(part("activity-step"), isRunning ? activity.step : "");
  tell(part("best"), isRunning && activity.best.length ? `The best plan so far: ${activity.best.join(". ")}.` : "");
  tell(part("activity-message"), message);
  part("stop").hidden = !(isRunning && activity.can_stop);
  Object.assign(part("activity-result"), { hidden: !hasResult, href: `${panel.dataset.here}/${activity.tab}` });
  const bar = Object.assign(panel.querySelector("progress"), { hidden: !isRunning });
  if (activity.share == null) bar.removeAttribute("value");
  else bar.value = activity.share;
  return hasResult;
}

async function look() {
  try {
    const answer = await fetch(`${panel.dataset.here}/activity`, { signal: AbortSignal.timeout(PATIENCE) });
    return answer.ok ? await answer.json() : { trouble: "This day can no longer be shown. Reload the page." };
  } catch {
    return { trouble: NO_ANSWER };
  }
}

async function follow() {
  const activity = await look();
  const isSending = document.querySelector("form[aria-busy=true]");
  const isChanged = !activity.trouble && activity.revision !== panel.dataset.revision && !isSending;
  tell(part("trouble"), isChanged ? "This day has been changed elsewhere. Reload the page to see it as it is now." : activity.trouble);
  const hasResult = !activity.trouble && drawPanel(activity);
  const isItsPage = location.pathname === `${panel.dataset.here}/${activity.tab}`;
  const isTyping = document.activeElement.matches("input:not(:placeholder-shown)");
  if (hasResult && isItsPage && !(unsaved.size || isSending || isTyping)) return location.reload();
  setTimeout(follow, activity.state === "running" ? PAUSE.running : PAUSE.idle);
}

part("stop").addEventListener("click", async () => tell(part("trouble"), (await post(`${panel.dataset.here}/stop`)).error));
drawPanel(atLoad);
setTimeout(follow, PAUSE.running);
