// Draws the figures that are in the page, in the colours of the current theme, each with its
// controls. It needs no server, so it also works in a report that is opened from a file.
window.figures = (() => {
  const AXIS = {
    automargin: true,
    exponentformat: "e",
    gridcolor: "var(--line)",
    linecolor: "var(--line-strong)",
    spikecolor: "var(--plot-guide)",
    spikethickness: 1,
    title: { font: { size: 12 }, standoff: 10 },
    zeroline: false,
  };
  const TEMPLATE = {
    layout: {
      colorway: [1, 2, 3, 4, 5, 6, 7].map((number) => `var(--series-${number})`),
      font: { color: "var(--muted)", family: getComputedStyle(document.body).fontFamily, size: 11 },
      hoverlabel: {
        bgcolor: "var(--surface)",
        bordercolor: "var(--line-strong)",
        font: { color: "var(--text)", size: 12 },
      },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      margin: { l: 56, r: 16, t: 32, b: 44 },
      paper_bgcolor: "var(--surface)",
      plot_bgcolor: "var(--surface)",
      xaxis: { ...AXIS, showline: true },
      yaxis: AXIS,
    },
  };
  const TITLE_HEIGHT = 44;
  const WIDE_SCREEN = 768;
  const isTouchScreen = matchMedia("(pointer: coarse)").matches;

  const colours = new Map();

  // A token's value is `light-dark(...)`, which only an element's style turns into a colour.
  function colourOf(token) {
    if (!colours.has(token)) {
      const probe = document.body.appendChild(document.createElement("span"));
      probe.style.color = token;
      colours.set(token, getComputedStyle(probe).color);
      probe.remove();
    }
    return colours.get(token);
  }

  // A copy with colours for tokens, which Plotly may then change as it likes.
  function themed(value) {
    if (typeof value === "string") return /^var\(--[\w-]+\)$/.test(value) ? colourOf(value) : value;
    if (Array.isArray(value)) return value.map(themed);
    if (value?.constructor !== Object) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, themed(item)]));
  }

  // The reverse of plots/encoding.py.
  function decoded(json) {
    const { arrays = [], ...spec } = JSON.parse(json);
    const unpacked = arrays.map(([kind, base64]) => {
      const text = atob(base64);
      const bytes = new Uint8Array(text.length);
      for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
      return new { float32: Float32Array, int32: Int32Array }[kind](bytes.buffer);
    });
    const unpack = (value) => {
      if (typeof value !== "object" || !value) return value;
      if ("packed" in value) return unpacked[value.packed];
      for (const key in value) value[key] = unpack(value[key]);
      return value;
    };
    return unpack(spec);
  }

  // The reverse of `label` in plots/figure.py, through which all of a user's text comes.
  const unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

  function button(text, name, action) {
    const made = Object.assign(document.createElement("button"), { type: "button", textContent: text });
    if (name) made.ariaLabel = made.title = name;
    made.addEventListener("click", action);
    return made;
  }

  function group(className, ...children) {
    const made = Object.assign(document.createElement("div"), { className });
    made.append(...children);
    return made;
  }

  class Figure {
    constructor(plot) {
      this.plot = plot;
      this.view = decoded(plot.nextElementSibling.textContent);
      const layers = [this.view, ...(this.view.otherLayers ?? [])];
      this.reset = Object.assign(button("Reset zoom", "", () => this.resetZoom()), { hidden: true });
      this.downloads = ["png", "svg"].map((format) => button(format.toUpperCase(), "", () => this.save(format)));
      plot.before(group("figure-tools", this.reset, ...this.downloads));
      if (!this.view.network) return;
      this.diagram = new Diagram(plot, this.view.network, () => this.view);
      this.bar = group("diagram-bar");
      if (layers.length > 1) this.bar.append(this.layerSwitch(layers));
      const zoom = (text, name, factor) => button(text, name, () => this.diagram.zoomBy(factor));
      const fit = button("Fit", "Fit the whole network", () => this.diagram.fit());
      this.bar.append(group("switch zoom", zoom("+", "Zoom in", 2), zoom("−", "Zoom out", 0.5), fit));
      plot.before(this.bar);
    }

    layerSwitch(layers) {
      const buttons = layers.map((layer) => button(layer.layer, "", () => choose(layer)));
      const press = () => buttons.forEach((one, at) => (one.ariaPressed = layers[at] === this.view));
      const choose = (layer) => {
        this.view = layer;
        const [title, caption] = this.plot.parentElement.querySelector("figcaption")?.children ?? [];
        if (title) title.textContent = layer.title;
        if (caption) caption.textContent = layer.caption;
        press();
        this.draw();
      };
      press();
      return Object.assign(group("switch", ...buttons), { role: "group", ariaLabel: "Layer" });
    }

    draw() {
      const { plot, diagram, view } = this;
      const { data, layout } = themed({ data: view.data, layout: { ...view.layout, template: TEMPLATE } });
      const isNew = !this.data;
      this.data = data;
      // A change of theme keeps the zoom and the hidden series.
      if (!diagram) layout.uirevision = this.resets ?? "first";
      // On a touch screen, a drag across a figure should scroll the page.
      if (isTouchScreen) layout.dragmode = false;
      if (plot.clientWidth < 500) dropCrowdedLabels(data);
      if (layout.meta?.panels > 1) stackPanelsIfNarrow(plot, layout);
      diagram?.frame(layout);
      Object.assign(plot, { role: "img", ariaLabel: `${view.title}. ${unescaped(view.description)}` });
      for (const one of this.downloads) one.ariaLabel = `Download ${view.title} as ${one.textContent}`;
      const config = { displayModeBar: false, responsive: true, showTips: false };
      if (diagram) Object.assign(config, { doubleClick: false, scrollZoom: true });
      const drawn = dense.react(plot, data, layout, config, diagram);
      if (isNew && diagram) diagram.listen();
      if (isNew && !diagram) plot.on("plotly_relayouting", () => (this.reset.hidden = false));
      return drawn;
    }

    resetZoom() {
      this.resets = (this.resets ?? 0) + 1;
      this.reset.hidden = true;
      this.downloads[0].focus();
      this.draw();
    }

    // As it stands on the screen, but with its title, and drawn whole by Plotly.
    async save(format) {
      const { plot, view } = this;
      const shown = (trace, at) => ({ ...trace, visible: plot.data[at].visible ?? true });
      const data = plot.querySelector(".dense") ? this.data.map(shown) : plot.data;
      const { t: top, l, r, b } = plot._fullLayout._size;
      const text = view.title.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
      const font = { color: colourOf("var(--text)"), size: 16 };
      const title = { text, font, x: 0, xanchor: "left", y: 1, yanchor: "top", pad: { l: 16, t: 18 } };
      const layout = { ...plot.layout, title, margin: { t: top + TITLE_HEIGHT, l, r, b } };
      const filename = [plot.dataset.plot, view.layer].filter(Boolean).join("-").toLowerCase().replaceAll(" ", "-");
      const size = { width: plot.clientWidth, height: plot.clientHeight + TITLE_HEIGHT };
      await Plotly.downloadImage({ data, layout }, { ...size, filename, format, scale: format === "png" ? 2 : 1 });
    }
  }

  function stackPanelsIfNarrow(plot, layout) {
    const count = layout.meta.panels;
    const narrow = plot.clientWidth < 260 * count;
    plot.style.height = narrow ? `${100 + 280 * count}px` : "";
    for (let panel = 0; narrow && panel < count; panel++) {
      const suffix = panel ? panel + 1 : "";
      const top = 1 - (panel + 0.1) / (count - 0.2);
      layout[`xaxis${suffix}`].domain = [0, 1];
      layout[`yaxis${suffix}`].domain = [Math.max(top - 0.7 / (count - 0.2), 0), top];
    }
  }

  function dropCrowdedLabels(data) {
    const labelled = data.filter((trace) => trace.mode === "markers+text");
    if (labelled.reduce((count, trace) => count + trace.x.length, 0) <= 30) return;
    for (const trace of labelled) {
      trace.mode = "markers";
      trace.marker.size *= 0.6;
    }
  }

  // Zooming, pointing and choosing in a network's diagram. A click on a bus raises "buschosen".
  class Diagram {
    static REACH = 12; // pixels
    static MOST_LABELS = 150;

    constructor(plot, network, view) {
      Object.assign(this, { plot, network, view, chosen: -1, open: new Set(network.open) });
      network.names = network.names.map(unescaped);
      this.whole = [network.x, network.y].map((values) => {
        const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
        const room = (high - low) * (values.length > 1000 ? 0.02 : 0.09) || 1;
        return [low - room, high + room];
      });
      this.tip = Object.assign(group("diagram-tip"), { hidden: true });
      plot.parentElement.append(this.tip);
    }

    get axes() {
      return [this.plot._fullLayout.xaxis, this.plot._fullLayout.yaxis];
    }

    get zoom() {
      const width = ([low, high]) => high - low;
      return Math.max(...this.axes.map((axis, at) => width(this.whole[at]) / width(axis.range)));
    }

    // Every layer shows the same part of the network.
    frame(layout) {
      const moved = this.plot._fullLayout && this.moved;
      [layout.xaxis.range, layout.yaxis.range] = (moved ? this.axes.map((axis) => axis.range) : this.whole).map((range) => [...range]);
      if (moved) layout.dragmode = "pan";
      if (innerWidth >= WIDE_SCREEN) layout.margin.l += 52; // for the buttons that zoom
    }

    show(ranges) {
      this.moved = ranges !== this.whole;
      const change = { "xaxis.range": [...ranges[0]], "yaxis.range": [...ranges[1]] };
      if (isTouchScreen) change.dragmode = this.moved && "pan";
      return Plotly.relayout(this.plot, change);
    }

    fit() {
      return this.show(this.whole);
    }

    // `shift` is in shares of what is in view.
    zoomBy(factor, shift = [0, 0]) {
      return this.show(this.axes.map(({ range: [low, high] }, at) => {
        const [middle, half] = [low + (high - low) * (0.5 + shift[at]), (high - low) / factor / 2];
        return [middle - half, middle + half];
      }));
    }

    // Zooms until the bus is seen among its nearest. `spot` is where it goes, in shares of the plot.
    centre(bus, spot = [0.5, 0.5]) {
      const { x, y, radial } = this.network;
      const distances = Float32Array.from(x, (_, other) => Math.hypot(x[other] - x[bus], y[other] - y[bus])).sort();
      const height = 2.2 * distances[Math.min(20, x.length - 1)] || 2;
      const [across, up] = this.axes;
      const sizes = [(height * across._length) / up._length, height];
      if (radial) sizes.forEach((size, at) => (sizes[at] = Math.min(size, this.whole[at][1] - this.whole[at][0])));
      return this.show([x[bus], y[bus]].map((at, side) => [at - spot[side] * sizes[side], at + (1 - spot[side]) * sizes[side]]));
    }

    mark(bus) {
      this.chosen = bus;
      this.annotate();
    }

    listen() {
      const { plot } = this;
      plot.tabIndex = 0;
      plot.on("plotly_afterplot", () => this.annotate());
      plot.on("plotly_relayouting", () => (this.moved = this.tip.hidden = true));
      plot.addEventListener("pointermove", (event) => event.buttons || this.point(event));
      plot.addEventListener("pointerleave", () => (this.tip.hidden = true));
      // The wheel alone goes on scrolling the page. A pinch on a touchpad comes with Ctrl.
      const wheel = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
      plot.addEventListener("wheel", wheel, { capture: true, passive: true });
      plot.addEventListener("click", (event) => {
        const bus = this.nearest(this.network, this.pixelOf(event));
        if (bus >= 0) plot.dispatchEvent(new CustomEvent("buschosen", { bubbles: true, detail: bus }));
      });
      plot.addEventListener("keydown", (event) => {
        const shift = { ArrowLeft: [-0.2, 0], ArrowRight: [0.2, 0], ArrowUp: [0, 0.2], ArrowDown: [0, -0.2] }[event.key];
        if (!shift || event.altKey) return;
        event.preventDefault();
        this.zoomBy(1, shift);
      });
    }

    pixelOf({ clientX, clientY }) {
      const { left, top } = this.plot.querySelector(".nsewdrag").getBoundingClientRect();
      return [clientX - left, clientY - top];
    }

    // Plotly's own conversion rounds, and is slow for every bus at every move.
    get toPixels() {
      return this.axes.map(({ _m: scale, _b: offset }) => (value) => offset + scale * value);
    }

    // The position of the point that lies nearest, or -1 if none is within reach.
    nearest({ x, y }, [left, top]) {
      const [across, up] = this.toPixels;
      let [found, least] = [-1, Diagram.REACH ** 2];
      for (let at = 0; at < x.length; at++) {
        const distance = (across(x[at]) - left) ** 2 + (up(y[at]) - top) ** 2;
        if (distance < least) [found, least] = [at, distance];
      }
      return found;
    }

    // A branch's ends and the corner between them, as plots/diagram.py draws it.
    course(branch) {
      const { x, y, from, to, radial } = this.network;
      const [a, b] = x[from[branch]] < x[to[branch]] ? [from[branch], to[branch]] : [to[branch], from[branch]];
      return [[x[a], y[a]], [x[a], radial && !this.open.has(branch) ? y[b] : y[a]], [x[b], y[b]]];
    }

    nearestBranch([left, top]) {
      const [across, up] = this.toPixels;
      const distanceTo = ([x0, y0], [x1, y1]) => {
        const [dx, dy, px, py] = [across(x1) - across(x0), up(y1) - up(y0), left - across(x0), top - up(y0)];
        const along = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy) || 0, 0), 1);
        return Math.sqrt((px - along * dx) ** 2 + (py - along * dy) ** 2);
      };
      this.courses ??= Array.from(this.network.branches, (_, branch) => this.course(branch));
      let [found, least] = [-1, Diagram.REACH / 2];
      this.courses.forEach(([start, corner, end], branch) => {
        const distance = Math.min(distanceTo(start, corner), distanceTo(corner, end));
        if (distance < least) [found, least] = [branch, distance];
      });
      return found;
    }

    reading(kind, at) {
      const { title, unit, values, style } = this.view().readings[kind] ?? {};
      if (!Number.isFinite(values?.[at])) return [];
      const [, digits, type] = style.match(/(\d+)([efg])/);
      const number = values[at][{ e: "toExponential", f: "toFixed", g: "toPrecision" }[type]](digits);
      return [`${title}: ${number}${unit === "%" ? "" : " "}${unit}`.trim()];
    }

    // The lines of the tooltip at a pixel. The first is its heading.
    describe(pixel) {
      const { buses, names, branches, from, to } = this.network;
      const marks = this.view().data.filter((trace) => trace.hovertext).flatMap((trace) => {
        const markup = trace.hovertext[this.nearest(trace, pixel)]?.split("<br>") ?? [];
        return markup.map(unescaped);
      });
      const bus = this.nearest(this.network, pixel);
      this.plot.classList.toggle("on-bus", bus >= 0);
      if (bus >= 0) {
        const own = marks.map((line) => line.replace(`Bus ${buses[bus]}: `, ""));
        return [`Bus ${buses[bus]}${names[bus] ? `, ${names[bus]}` : ""}`, ...this.reading("buses", bus), ...own];
      }
      const branch = this.nearestBranch(pixel);
      if (branch < 0) return marks;
      const name = `Branch ${branches[branch]}, bus ${buses[from[branch]]} to ${buses[to[branch]]}`;
      return [name, ...(this.open.has(branch) ? ["Open"] : []), ...this.reading("branches", branch), ...marks];
    }

    point(event) {
      const { tip } = this;
      const lines = event.target.closest(".nsewdrag") ? this.describe(this.pixelOf(event)) : [];
      tip.replaceChildren(...lines.map((line) => group("", line)));
      tip.hidden = !lines.length;
      const { left, top, right } = this.plot.parentElement.getBoundingClientRect();
      const fits = event.clientX + tip.offsetWidth + 24 < right;
      tip.style.left = `${Math.max(event.clientX - left + (fits ? 14 : -14 - tip.offsetWidth), 0)}px`;
      tip.style.top = `${event.clientY - top - tip.offsetHeight - 6}px`;
    }

    // Marks the chosen bus and its branches, and labels the buses once a zoom leaves few in view.
    annotate() {
      const traces = this.plot.querySelector(".scatterlayer");
      if (!traces) return;
      const add = (parent, name, attributes) => {
        const element = parent.appendChild(document.createElementNS(parent.namespaceURI, name));
        for (const key in attributes) element.setAttribute(key, attributes[key]);
        return element;
      };
      this.notes?.remove();
      this.notes = add(traces.parentElement, "g", { class: "diagram-notes" });
      const { x, y, buses, from, to } = this.network;
      const [across, up] = this.toPixels;
      if (this.chosen >= 0) {
        const at = ([left, top]) => `${across(left)} ${up(top)}`;
        const own = [...from.keys()].filter((branch) => from[branch] === this.chosen || to[branch] === this.chosen);
        add(this.notes, "path", { d: own.map((branch) => `M${this.course(branch).map(at).join("L")}`).join("") });
        add(this.notes, "circle", { cx: across(x[this.chosen]), cy: up(y[this.chosen]), r: 26 });
      }
      if (!this.moved || this.plot.data.some((trace) => trace.mode.endsWith("text"))) return;
      const [width, height] = this.axes.map((axis) => axis._length);
      const within = (pixel, size) => pixel > 0 && pixel < size;
      const seen = [...x.keys()].filter((bus) => within(across(x[bus]), width) && within(up(y[bus]), height));
      if (seen.length > (Diagram.MOST_LABELS * width) / 1000) return;
      for (const bus of seen) add(this.notes, "text", { x: across(x[bus]) + 8, y: up(y[bus]) - 7 }).textContent = buses[bus];
    }
  }

  const plots = [...document.querySelectorAll("[data-plot]")];
  const made = new Map();
  const waiting = new Set();

  function of(plot) {
    if (!made.has(plot)) made.set(plot, new Figure(plot));
    if (waiting.delete(plot)) made.get(plot).draw();
    return made.get(plot);
  }

  // Whichever is nearest the screen comes next, and the browser shows what it can in between.
  async function drawAll() {
    const distance = (plot) => {
      const { top, bottom } = plot.getBoundingClientRect();
      return Math.max(top - innerHeight, -bottom, 0);
    };
    colours.clear();
    for (const plot of plots) waiting.add(plot);
    while (waiting.size) {
      const [next] = [...waiting].sort((a, b) => distance(a) - distance(b));
      const inSight = !document.hidden && !distance(next);
      of(next);
      if (inSight) await new Promise(requestAnimationFrame);
      await new Promise((resolve) => setTimeout(resolve));
    }
  }

  addEventListener("beforeprint", () => plots.forEach(of));
  document.addEventListener("themechange", drawAll);
  drawAll();
  return { of };
})();
