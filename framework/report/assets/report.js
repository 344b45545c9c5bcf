// Draws each chart and widget from the JSON element that follows it.
const widgets = {};
const plotOptions = { responsive: true, displaylogo: false, displayModeBar: false };
const dataOf = (element) => JSON.parse(element.nextElementSibling.textContent);

function fitCharts(width) {
  for (const plot of document.querySelectorAll(".chart.js-plotly-plot")) {
    const own = width !== null && plot.closest(".small") ? width / 3 - 10 : width;
    Plotly.relayout(plot, { width: own, height: plot.layout.height, autosize: width === null });
  }
}

// No line may break inside 1e-6, or before the sign of 5 %.
function keepFiguresWhole(element) {
  const whole = (text) => Object.assign(document.createElement("span"), { className: "whole", textContent: text });
  const pieces = element.textContent.split(/(\de-\d|\d %)/);
  element.replaceChildren(...pieces.map((piece, at) => (at % 2 ? whole(piece) : piece)));
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("main :is(p, li, dd, figcaption)").forEach(keepFiguresWhole);
  for (const element of document.querySelectorAll(".chart")) {
    const { data, layout } = dataOf(element);
    element.style.height = `${layout.height}px`;
    // On a touch screen, a drag across a chart has to scroll the page.
    Plotly.newPlot(element, data, matchMedia("(hover: none)").matches ? { ...layout, dragmode: false } : layout, plotOptions);
  }
  for (const element of document.querySelectorAll(".widget")) {
    widgets[element.dataset.widget](element, dataOf(element));
  }
});

// Browsers lay out the printed page without a resize event, so charts are set to the paper's width here.
let openedForPrint = [];
window.addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open])")];
  for (const fold of openedForPrint) fold.open = true;
  fitCharts(680);
});
window.addEventListener("afterprint", () => {
  for (const fold of openedForPrint) fold.open = false;
  fitCharts(null);
});
