byId("sign-in")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const token = byId("token").value.trim();
  const answer = await fetch("/sign-in", { method: "POST", headers: { Authorization: `Bearer ${token}` } }).catch(() => null);
  if (answer?.ok) location.reload();
  else showRefusal(event.target, { error: "That is not the token." });
});
