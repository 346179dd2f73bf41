// Plotly makes an element of every marker and of every stretch of line, which takes seconds for a
// large network. Such a trace keeps its legend, hover and axes, but is drawn here as a few paths.
window.dense = (() => {
  const MANY = 1000;
  const SHADES = 48;
  const CAPS = { circle: "round", square: "square" };

  const hasManyMarkers = ({ mode, x, marker = {} }) =>
    mode === "markers" &&
    x?.length > MANY &&
    (marker.symbol ?? "circle") in CAPS &&
    !Array.isArray(marker.size) &&
    !marker.line?.width &&
    (!Array.isArray(marker.color) || marker.coloraxis === "coloraxis");

  const hasManyGaps = ({ mode, x, fill, line = {} }) =>
    mode === "lines" && !fill && !line.shape && x?.filter((at) => at === null).length > MANY;

  // The traces as Plotly is to draw them: with one marker, or as one unbroken line.
  function thinned(trace) {
    if (hasManyMarkers(trace)) return { ...trace, marker: { ...trace.marker, maxdisplayed: 1 } };
    return hasManyGaps(trace) ? { ...trace, connectgaps: true } : trace;
  }

  function whole(trace) {
    if (hasManyMarkers(trace)) return { ...trace, marker: { ...trace.marker, maxdisplayed: 0 } };
    return hasManyGaps(trace) ? { ...trace, connectgaps: false } : trace;
  }

  function complete(plot) {
    for (const group of plot.querySelectorAll(".scatterlayer .trace")) {
      const points = group.__data__;
      const { index, xaxis, yaxis, marker } = points[0].trace;
      const [across, up] = [xaxis, yaxis].map((id) => plot._fullLayout[id[0] + "axis" + id.slice(1)]);
      const place = ({ x, y }) =>
        Number.isFinite(x) && Number.isFinite(y) ? `${across.c2p(x)} ${up.c2p(y)}` : "";
      if (hasManyGaps(plot.data[index])) drawLine(group, points.map(place));
      if (hasManyMarkers(plot.data[index])) drawMarkers(plot, group, points, place, marker);
    }
  }

  function drawLine(group, places) {
    const steps = places.map((place, at) => place && (places[at - 1] ? "L" : "M") + place);
    group.querySelector(".js-line")?.setAttribute("d", steps.join(""));
  }

  function drawMarkers(plot, group, points, place, marker) {
    const scale = Array.isArray(marker.color) && plot._fullLayout.coloraxis;
    const byShade = new Map();
    for (const point of points) {
      const at = place(point);
      if (!at) continue;
      const share = scale ? (point.mc - scale.cmin) / (scale.cmax - scale.cmin) : 0;
      const shade = Math.round(Math.min(Math.max(share, 0), 1) * SHADES) / SHADES;
      byShade.set(shade, `${byShade.get(shade) ?? ""}M${at}h0`);
    }
    for (const old of group.querySelectorAll(".dense")) old.remove();
    // The extremes go on top, since they are what a reader looks for.
    for (const shade of [...byShade.keys()].sort((a, b) => Math.abs(a - 0.5) - Math.abs(b - 0.5))) {
      const path = group.appendChild(document.createElementNS(group.namespaceURI, "path"));
      path.setAttribute("class", "dense");
      path.setAttribute("d", byShade.get(shade));
      Object.assign(path.style, {
        opacity: marker.opacity,
        stroke: scale ? colourAt(scale.colorscale, shade) : marker.color,
        strokeLinecap: CAPS[marker.symbol],
        strokeWidth: marker.size,
      });
    }
  }

  function colourAt(stops, share) {
    const next = Math.max(1, stops.findIndex(([stop]) => stop >= share));
    const [[from, low], [to, high]] = stops.slice(next - 1);
    return `color-mix(in srgb, ${low}, ${high} ${(100 * (share - from)) / (to - from)}%)`;
  }

  // Plotly's own button would save only what Plotly drew.
  const saveButton = (options) => ({
    name: "save",
    title: "Download plot as a PNG",
    icon: Plotly.Icons.camera,
    click: (plot) =>
      Plotly.downloadImage(
        { data: plot.data.map(whole), layout: plot.layout },
        { ...options, format: "png", width: plot.clientWidth, height: plot.clientHeight },
      ),
  });

  // Stands in for Plotly.react.
  async function react(plot, data, layout, config) {
    if (!data.some((trace) => hasManyMarkers(trace) || hasManyGaps(trace))) {
      return Plotly.react(plot, data, layout, config);
    }
    const isNew = !plot.data;
    await Plotly.react(plot, data.map(thinned), layout, {
      ...config,
      modeBarButtonsToAdd: [saveButton(config.toImageButtonOptions)],
      modeBarButtonsToRemove: [...config.modeBarButtonsToRemove, "toImage"],
    });
    if (isNew) plot.on("plotly_afterplot", () => complete(plot));
    complete(plot);
  }

  return { react };
})();
