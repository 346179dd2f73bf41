// Zooming, pointing and choosing in a network's diagram. A click on a bus raises "buschosen".
window.Diagram = class Diagram {
  static REACH = 12; // pixels
  static MAX_LABELS = 150;
  static WIDE_SCREEN = 768;
  static isTouchScreen = matchMedia("(pointer: coarse)").matches;

  // The reverse of `label` in plots/figure.py, through which all of a user's text comes.
  static unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

  constructor(plot, network, view) {
    Object.assign(this, { plot, network, view, chosen: -1, open: new Set(network.open) });
    network.names = network.names.map(Diagram.unescaped);
    this.whole = [network.x, network.y].map((values) => {
      const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
      const room = (high - low) * (values.length > 1000 ? 0.02 : 0.09) || 1;
      return [low - room, high + room];
    });
    this.tip = Object.assign(document.createElement("div"), { className: "diagram-tip", hidden: true });
    plot.parentElement.append(this.tip);
  }

  // The range that each axis shows, and its length in pixels.
  get axes() {
    const { xaxis, yaxis } = this.plot.layout;
    const area = this.plot.querySelector(".nsewdrag");
    const pixels = (side) => Number(area?.getAttribute(side));
    return [{ range: xaxis.range, length: pixels("width") }, { range: yaxis.range, length: pixels("height") }];
  }

  get zoom() {
    const width = ([low, high]) => high - low;
    return Math.max(...this.axes.map((axis, at) => width(this.whole[at]) / width(axis.range)));
  }

  // Every layer shows the same part of the network.
  frame(layout) {
    const moved = this.plot.layout && this.moved;
    [layout.xaxis.range, layout.yaxis.range] = (moved ? this.axes.map((axis) => axis.range) : this.whole).map((range) => [...range]);
    if (moved) layout.dragmode = "pan";
    if (innerWidth >= Diagram.WIDE_SCREEN) layout.margin.l += 52; // for the buttons that zoom
  }

  show(ranges) {
    this.moved = ranges !== this.whole;
    const change = { "xaxis.range": [...ranges[0]], "yaxis.range": [...ranges[1]] };
    if (Diagram.isTouchScreen) change.dragmode = this.moved && "pan";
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
    const sizes = [(height * across.length) / up.length, height];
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
    return this.axes.map(({ range, length }, upright) => {
      const [start, end] = upright ? [range[1], range[0]] : range;
      const scale = length / (end - start);
      return (value) => scale * (value - start);
    });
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
      return markup.map(Diagram.unescaped);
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
    tip.replaceChildren(...lines.map((line) => Object.assign(document.createElement("div"), { textContent: line })));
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
    const [width, height] = this.axes.map((axis) => axis.length);
    const within = (pixel, size) => pixel > 0 && pixel < size;
    const seen = [...x.keys()].filter((bus) => within(across(x[bus]), width) && within(up(y[bus]), height));
    if (seen.length > (Diagram.MAX_LABELS * width) / 1000) return;
    for (const bus of seen) add(this.notes, "text", { x: across(x[bus]) + 8, y: up(y[bus]) - 7 }).textContent = buses[bus];
  }
};
