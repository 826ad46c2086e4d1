const plots = [...document.querySelectorAll(".rbdo-plot")];
const config = { responsive: true, displaylogo: false, scrollZoom: false, showSendToCloud: false };
const narrow = matchMedia("(max-width: 600px)").matches;

Promise.all(
  plots.map((plot) => {
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    // On a phone, a finger on a flat plot should scroll the page.
    if (narrow && !layout.scene) layout.dragmode = false;
    if (narrow && layout.scene) {
      plot.style.height = "380px";
      const bar = layout.coloraxis?.colorbar;
      if (bar) Object.assign(bar, { orientation: "h", y: 0, yanchor: "top", len: 1 }).title.side = "top";
      for (const axis of "xyz") layout.scene.camera.eye[axis] *= 1.2;
    }
    return Plotly.newPlot(plot, data, layout, config);
  }),
).then(() => document.body.classList.add("drawn"));

let opened = [];
function layOut(printing) {
  if (printing) opened = [...document.querySelectorAll("details:not([open])")];
  opened.forEach((each) => (each.open = printing));
  document.body.classList.toggle("printing", printing);
  plots.forEach((plot) => Plotly.relayout(plot, { autosize: true }));
}
addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));
