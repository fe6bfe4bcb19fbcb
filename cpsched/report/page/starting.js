// The charts of a very large plan take seconds to draw, so they wait until they are about to be seen or printed.
const LARGE = 1e6; // signs of data

function drawCharts() {
  const waiting = document.querySelector("#charting");
  waiting?.replaceWith(Object.assign(document.createElement("script"), { textContent: waiting.textContent }));
}

if (document.getElementById("data").textContent.length < LARGE) drawCharts();
const sight = new IntersectionObserver((seen) => seen.some((own) => own.isIntersecting) && drawCharts(), { rootMargin: "200px" });
document.querySelectorAll("#gantt, #delay, #charts, #score").forEach((part) => sight.observe(part));
addEventListener("beforeprint", drawCharts);
