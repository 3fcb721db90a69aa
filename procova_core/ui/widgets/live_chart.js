const CLEAR = "rgba(0,0,0,0)";

function library(source) {
  return (window.plotlyLoading ??= new Promise((loaded, failed) => {
    const script = Object.assign(document.createElement("script"), { src: source, onload: loaded });
    script.onerror = () => {
      window.plotlyLoading = null;
      failed(new Error("The charts could not be loaded. Reload the page."));
    };
    document.head.append(script);
  }));
}

function draw(chart) {
  const { clientWidth: width, clientHeight: height } = chart;
  if (!window.Plotly || !width || !height) return;
  const style = getComputedStyle(chart);
  const { figure } = chart.preview ?? chart.shown;
  const bgcolor = style.getPropertyValue("--st-background-color").trim();
  // A run mostly sends the figure that its preview has already drawn.
  const drawing = [figure, width, height, style.color, bgcolor].join();
  if (drawing == chart.drawn) return;
  chart.drawn = drawing;
  const { data, layout } = JSON.parse(figure);
  const font = { ...layout.font, color: style.color, family: style.fontFamily };
  const hoverlabel = { ...layout.hoverlabel, bgcolor, bordercolor: "#8A9099", font };
  if (layout.title) layout.title.font.weight = 600;
  const themed = { width, height, font, hoverlabel, paper_bgcolor: CLEAR, plot_bgcolor: CLEAR };
  Plotly.react(chart, data, { ...layout, ...themed }, { displayModeBar: false });
}

function create(parent) {
  const chart = Object.assign(document.createElement("div"), { className: "live-chart", role: "img" });
  parent.append(chart);
  const sizes = new ResizeObserver(() => (chart.isConnected ? draw(chart) : sizes.disconnect()));
  sizes.observe(chart);
  // The style sheet makes a change of theme end in this event.
  chart.ontransitionend = (event) => event.target === chart && draw(chart);
  chart.showPreview = (preview) => draw(Object.assign(chart, { preview }));
  return chart;
}

export default async function ({ data, parentElement }) {
  const chart = parentElement.querySelector(".live-chart") ?? create(parentElement);
  Object.assign(chart, { shown: data, ariaLabel: data.alt });
  chart.dataset.key = data.key;
  if (!window.Plotly) await library(data.script);
  draw(chart);
}
