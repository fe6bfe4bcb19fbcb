const data = JSON.parse(document.getElementById("data").textContent);

// Okabe and Ito's colours for colour-blind readers. Dashes and symbols tell series apart as well.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000"];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x", "cross"];
const LOG = { type: "log", dtick: "D2", minorloglabels: "complete" };
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };

// Plotly reads labels as markup.
const plain = (text) => String(text).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function frame(xaxis, yaxis) {
  const axis = { automargin: true, gridcolor: "#e6eaef", zeroline: false, exponentformat: "none", separatethousands: true };
  return {
    font: { family: "system-ui, sans-serif", size: 13, color: "#1c2530" },
    margin: { l: 60, r: 20, t: 36, b: 44 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
  };
}

function trace(series, number) {
  const color = COLOURS[number % COLOURS.length];
  const common = { name: plain(series.name), legendgroup: String(number), x: series.x, y: series.y };
  if (series.kind === "bars") {
    return { ...common, type: "bar", marker: { color: COLOURS[5] }, error_y: { array: series.margin, color: "#000" } };
  }
  return {
    ...common,
    mode: { steps: "lines", line: "lines+markers", dots: "markers" }[series.kind],
    line: { color, width: 2, dash: DASHES[number % DASHES.length], shape: series.kind === "steps" ? "hv" : "linear" },
    marker: { color, size: series.kind === "dots" ? 12 : 7, symbol: SYMBOLS[number % SYMBOLS.length] },
  };
}

for (const chart of data.charts) {
  const section = document.getElementById("charts").appendChild(document.createElement("section"));
  section.appendChild(document.createElement("h2")).textContent = chart.title;
  section.appendChild(document.createElement("div")).className = "chart";
}

data.charts.forEach((chart, place) => {
  const names = chart.series.map((series) => series.name);
  const distinct = [...new Set(names)];
  const named = typeof chart.series[0]?.x[0] === "string";
  const traces = chart.series.map((series, k) => ({
    ...trace(named ? { ...series, x: series.x.map(plain) } : series, distinct.indexOf(series.name)),
    showlegend: distinct.length > 1 && names.indexOf(series.name) === k,
  }));
  const sizes = [...new Set(chart.series[0]?.x)];
  const across = { trucks: sizes.length <= 25 ? { tickvals: sizes } : {}, containers: LOG }[chart.x_title];
  const layout = frame(
    { title: { text: chart.x_title }, type: named ? "category" : "linear", ...across },
    chart.logarithmic ? { title: { text: `${chart.y_title}, log scale` }, ...LOG } : { title: { text: chart.y_title } },
  );
  if (chart.y_ticks.length) Object.assign(layout.yaxis, { tickvals: chart.y_ticks.map(([y]) => y), ticktext: chart.y_ticks.map(([, text]) => text) });
  Plotly.newPlot(document.querySelectorAll("#charts .chart")[place], traces, layout, CONFIG);
});

// A chart that was drawn in a closed fold did not know its width.
for (const fold of document.querySelectorAll("details")) {
  fold.addEventListener("toggle", () => fold.open && fold.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.Plots.resize(chart)));
}
