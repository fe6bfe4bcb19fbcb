// A chart keeps its width on the screen, which paper would cut off. So paper gets a copy that scales, and open folds.
const SVG = "http://www.w3.org/2000/svg";
const PAPER_WIDTH = 1000; // pixels of a chart that fill a page's width, at which its labels can still be read
let undoPrinting = [];

function scalableCopy(chart) {
  const layers = [...chart.querySelectorAll(".svg-container > svg")];
  const copy = document.createElementNS(SVG, "svg");
  copy.setAttribute("viewBox", `0 0 ${layers[0].getAttribute("width")} ${layers[0].getAttribute("height")}`);
  for (const layer of layers) copy.append(...layer.cloneNode(true).childNodes);
  // What is hidden lends no patterns and no clipping paths, so the copy needs names of its own for them.
  for (const part of copy.querySelectorAll("*")) {
    if (part.id) part.id += "-paper";
    for (const name of ["style", "clip-path"].filter((name) => part.getAttribute(name)?.includes("url("))) {
      part.setAttribute(name, part.getAttribute(name).replace(/url\("?[^#)]*#([^")]+)"?\)/g, "url(#$1-paper)"));
    }
  }
  return copy;
}

function copyForPaper(chart) {
  const holder = Object.assign(document.createElement("div"), { className: "on-paper" });
  const stretches = chart.stretchesForPaper?.() ?? [() => {}];
  for (const draw of stretches) {
    draw();
    Plotly.relayout(chart, { width: PAPER_WIDTH, height: chart.layout.height ?? 340 });
    holder.append(scalableCopy(chart));
  }
  chart.after(holder);
  undoPrinting.push(() => {
    holder.remove();
    Plotly.relayout(chart, { width: null, autosize: true });
    chart.afterPaper?.();
  });
}

addEventListener("beforeprint", () => {
  if (undoPrinting.length) return;
  for (const fold of document.querySelectorAll("details:not([open])")) {
    fold.open = true;
    undoPrinting.push(() => (fold.open = false));
  }
  document.querySelectorAll(".js-plotly-plot").forEach(copyForPaper);
});

addEventListener("afterprint", () => {
  undoPrinting.forEach((undo) => undo());
  undoPrinting = [];
});
