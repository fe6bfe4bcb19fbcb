// The page follows work in the background, and changes from other tabs and programs.
const PAUSE = { running: 400, idle: 2000 }; // milliseconds between looks

async function look() {
  const { here, token } = byId("page").dataset;
  const answer = here && (await fetch(`${here}/activity`, { signal: AbortSignal.timeout(PATIENCE) }));
  const activity = answer?.ok && (await answer.json());
  if (activity && activity.token === token) patch(byId("progress"), parsed(activity.progress).getElementById("progress"));
  else await refresh();
  markRefused();
  showTrouble("");
}

function follow() {
  const isRunning = byId("progress")?.hidden === false;
  if (!follow.isWaiting && !document.hidden && (isRunning || performance.now() - follow.last > PAUSE.idle)) {
    follow.isWaiting = true;
    queue = queue.then(look).catch(() => showTrouble(NO_ANSWER));
    queue.then(() => Object.assign(follow, { isWaiting: false, last: performance.now() }));
  }
}

follow.last = performance.now();
if (!byId("sign-in")) setInterval(follow, PAUSE.running);
