// Add and remove the reports of a step. The fields of each have its number before their names.
const reports = document.getElementById("reports");
let lastNumber = reports.children.length;

document.getElementById("add").addEventListener("click", () => {
  const report = document.getElementById(`new-${document.getElementById("kind").value}`).content.firstElementChild.cloneNode(true);
  report.querySelector("[name=report]").value = ++lastNumber;
  for (const field of report.querySelectorAll("[name^=NEW]")) field.name = field.name.replace("NEW", lastNumber);
  reports.append(report);
  report.querySelector("select, input:not([type=hidden])").focus();
});

reports.addEventListener("click", ({ target }) => {
  if (!target.matches(".remove")) return;
  target.closest(".report").remove();
  unsaved.add(document.getElementById("step"));
  document.getElementById("add").focus();
});
