const REFRESH = 1000; // milliseconds

(async function poll() {
  setTimeout(poll, REFRESH); // first, so that no fault in one round ends them all
  if (poll.busy || !byId("login").hidden) return;
  poll.busy = true;
  await refresh().finally(() => (poll.busy = false));
  if (!document.querySelector("main").inert) await find();
})();
