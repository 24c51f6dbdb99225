const TICK_STEPS_MIN = [1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440];

function clock(minute) {
  return [Math.floor(minute / 60), minute % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

// A time axis counts minutes after midnight, so its clock labels are chosen anew after each zoom.
function relabel(plot) {
  const [from, to] = plot.layout.xaxis.range;
  const most = Math.max(3, plot.clientWidth / 80);
  const step = TICK_STEPS_MIN.find((each) => (to - from) / each <= most) ?? TICK_STEPS_MIN.at(-1);
  const ticks = [];
  for (let minute = Math.max(0, Math.ceil(from / step) * step); minute <= to; minute += step) ticks.push(minute);
  if (String(ticks) !== String(plot.layout.xaxis.tickvals)) {
    Plotly.relayout(plot, { "xaxis.tickvals": ticks, "xaxis.ticktext": ticks.map(clock) });
  }
}

async function draw(plot, source) {
  const { data, layout } = JSON.parse(source.textContent);
  plot.style.height = `${layout.height}px`;
  await Plotly.newPlot(plot, data, layout, {
    responsive: true,
    displaylogo: false,
    doubleClick: "autosize",
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
  });
  if (layout.meta?.clock) {
    relabel(plot);
    plot.on("plotly_relayout", () => relabel(plot));
  }
}

for (const plot of document.querySelectorAll(".figure")) {
  const sources = plot.parentElement.querySelectorAll("script");
  const selector = plot.parentElement.querySelector("select");
  selector?.addEventListener("change", () => draw(plot, sources[selector.selectedIndex]));
  draw(plot, sources[selector?.selectedIndex ?? 0]);
}
