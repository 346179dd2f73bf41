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
  const { isTouchScreen, unescaped } = Diagram;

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
      // The margins as Plotly widened them are private. Without them, those that were asked for do.
      const { t: top = 0, l, r, b } = plot._fullLayout?._size ?? plot.layout.margin ?? {};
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
