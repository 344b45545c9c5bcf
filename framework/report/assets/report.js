// Draws each chart and widget from the JSON element that follows it.
const widgets = {};
const plotOptions = { responsive: true, displaylogo: false, displayModeBar: false };
const dataOf = (element) => JSON.parse(element.nextElementSibling.textContent);

function fitCharts(width) {
  for (const plot of document.querySelectorAll(".chart.js-plotly-plot")) {
    Plotly.relayout(plot, { width, height: plot.layout.height, autosize: width === null });
  }
}

document.addEventListener("DOMContentLoaded", () => {
  for (const element of document.querySelectorAll(".chart")) {
    const { data, layout } = dataOf(element);
    element.style.height = `${layout.height}px`;
    Plotly.newPlot(element, data, layout, plotOptions);
  }
  for (const element of document.querySelectorAll(".widget")) {
    widgets[element.dataset.widget](element, dataOf(element));
  }
});
// Browsers lay out the printed page without a resize event, so charts are set to the paper's width here.
window.addEventListener("beforeprint", () => fitCharts(680));
window.addEventListener("afterprint", () => fitCharts(null));
