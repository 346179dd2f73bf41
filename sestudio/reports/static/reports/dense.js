// Plotly makes an element of every marker and of every stretch of line, which takes seconds for a
// large network. Such a trace keeps its legend and axes, but is drawn here as a few paths.
// That takes private members of Plotly. If one of them is missing, Plotly draws everything itself.
window.dense = (() => {
  const MANY = 1000;
  const SHADES = 32;
  const CAPS = { circle: "round", square: "square" };
  // The time to paint one path grows faster than its length.
  const STROKES_IN_A_PATH = 500;

  const drawnHere = new WeakMap();
  let suitsPlotly = true;

  const hasPlainMarkers = ({ mode, marker = {} }) =>
    mode === "markers" &&
    (marker.symbol ?? "circle") in CAPS &&
    !marker.size?.length &&
    !marker.line?.width &&
    (typeof marker.color === "string" || marker.coloraxis === "coloraxis");

  // A diagram sets its own ranges and does its own hovering, so Plotly needs only a sample.
  function sampled(trace) {
    const marker = { ...trace.marker };
    if (marker.coloraxis) marker.color = marker.color.slice(0, 2);
    const mode = trace.mode.replace("lines+markers", "lines");
    return { ...trace, mode, marker, x: trace.x.slice(0, 2), y: trace.y.slice(0, 2) };
  }

  const withOneMarker = (trace) => ({ ...trace, marker: { ...trace.marker, maxdisplayed: 1 } });

  function completeOrFallBack(plot) {
    const { traces, redraw } = drawnHere.get(plot);
    if (!suitsPlotly && !traces.some(Boolean)) return;
    try {
      complete(plot);
    } catch (error) {
      console.warn(`Large figures are drawn slowly with Plotly ${Plotly.version}: ${error}`);
      suitsPlotly = false;
      if (traces.some(Boolean)) setTimeout(redraw); // not from inside Plotly's own drawing
    }
  }

  function complete(plot) {
    const { traces, magnification } = drawnHere.get(plot);
    const isShown = (at) => traces[at]?.x.length && (plot.data[at].visible ?? true) === true;
    const awaited = new Set([...traces.keys()].filter(isShown));
    for (const group of plot.querySelectorAll(".scatterlayer .trace")) {
      const drawn = group.__data__[0].trace;
      const trace = traces[drawn.index];
      for (const old of group.querySelectorAll(".dense")) old.remove();
      for (const own of group.querySelectorAll(".points, .lines")) own.style.display = trace ? "none" : "";
      if (!trace) continue;
      awaited.delete(drawn.index);
      const view = new View(plot, drawn, trace);
      if (trace.mode === "markers") drawMarkers(group, view, trace.marker.color, drawn.marker, magnification());
      else drawLines(group, view, drawn.line);
    }
    if (awaited.size) throw new Error("a trace has no element");
  }

  function clear(plot) {
    for (const old of plot.querySelectorAll(".dense")) old.remove();
    for (const own of plot.querySelectorAll(".points, .lines")) own.style.display = "";
  }

  // A trace's points in pixels.
  class View {
    constructor(plot, { xaxis, yaxis }, { x, y }) {
      const [across, up] = [xaxis, yaxis].map((id) => plot._fullLayout[`${id[0]}axis${id.slice(1)}`]);
      const pixels = (values, axis) => Float32Array.from(values, (value) => axis.c2p(axis.d2c(value)) ?? NaN);
      [this.x, this.y] = [pixels(x, across), pixels(y, up)];
      [this.width, this.height, this.colours] = [across._length, up._length, plot._fullLayout.coloraxis];
      if (!Number.isFinite(this.width + this.height)) throw new Error("an axis has no length");
    }

    at(point) {
      return `${Math.round(10 * this.x[point]) / 10} ${Math.round(10 * this.y[point]) / 10}`;
    }

    // Whether what lies between two points is in view, or near enough for a drag to bring it in.
    reaches(one, other) {
      const near = (at, size) => Math.max(at[one], at[other]) > -size && Math.min(at[one], at[other]) < 2 * size;
      return near(this.x, this.width) && near(this.y, this.height);
    }
  }

  function addPaths(group, strokes, style) {
    for (let first = 0; first < strokes.length; first += STROKES_IN_A_PATH) {
      const path = group.appendChild(document.createElementNS(group.namespaceURI, "path"));
      path.setAttribute("class", "dense");
      path.setAttribute("d", strokes.slice(first, first + STROKES_IN_A_PATH).join(""));
      Object.assign(path.style, { fill: "none", ...style });
    }
  }

  function drawLines(group, view, line) {
    const strokes = [];
    for (let end = 1; end < view.x.length; end++) {
      if (view.reaches(end - 1, end)) strokes.push(`M${view.at(end - 1)}L${view.at(end)}`);
    }
    const strokeDasharray = line.dash === "solid" ? "" : "3 3";
    const strokeLinecap = line.width > 3 ? "round" : "butt";
    addPaths(group, strokes, { stroke: line.color, strokeWidth: line.width, strokeDasharray, strokeLinecap });
  }

  function drawMarkers(group, view, values, marker, magnification) {
    const scale = marker.coloraxis && view.colours;
    const byShade = Array.from({ length: SHADES + 1 }, () => []);
    for (let point = 0; point < view.x.length; point++) {
      const share = scale ? (values[point] - scale.cmin) / (scale.cmax - scale.cmin) : 0;
      const shade = Math.round(Math.min(Math.max(share, 0), 1) * SHADES);
      if (view.reaches(point, point)) byShade[shade].push(`M${view.at(point)}h0`);
    }
    // The rare shades go on top, since they are what a reader looks for.
    for (const [shade, strokes] of [...byShade.entries()].sort((a, b) => b[1].length - a[1].length)) {
      addPaths(group, strokes, {
        opacity: marker.opacity,
        stroke: scale ? colourAt(scale.colorscale, shade / SHADES) : marker.color,
        strokeLinecap: CAPS[marker.symbol],
        strokeWidth: marker.size * magnification,
      });
    }
  }

  function colourAt(stops, share) {
    const next = Math.max(1, stops.findIndex(([stop]) => stop >= share));
    const [[from, low], [to, high]] = stops.slice(next - 1);
    return `color-mix(in srgb, ${low}, ${high} ${(100 * (share - from)) / (to - from)}%)`;
  }

  // Stands in for Plotly.react. A large `diagram`'s markers grow as it is zoomed.
  function react(plot, data, layout, config, diagram) {
    const inLargeDiagram = diagram?.network.buses.length > MANY;
    const isDense = inLargeDiagram
      ? (trace) => trace.mode.startsWith("lines") || (hasPlainMarkers(trace) && trace.x[0] !== null)
      : (trace) => !diagram && trace.x?.length > MANY && hasPlainMarkers(trace);
    const traces = data.map((trace) => (suitsPlotly && isDense(trace) ? trace : null));
    const thinned = data.map((trace, at) => (traces[at] ? (diagram ? sampled : withOneMarker)(trace) : trace));
    const isNew = !drawnHere.has(plot);
    const magnification = () => (diagram ? Math.min(Math.sqrt(diagram.zoom), 3) : 1);
    const redraw = () => {
      clear(plot);
      react(plot, data, layout, config, diagram);
    };
    drawnHere.set(plot, { traces, magnification, redraw });
    const drawn = Plotly.react(plot, thinned, layout, config);
    if (isNew) plot.on("plotly_afterplot", () => completeOrFallBack(plot));
    return drawn;
  }

  return { react };
})();
