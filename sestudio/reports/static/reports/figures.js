// Draws the figures that the server put in the page, in the colours of the current theme.
(() => {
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
      modebar: { activecolor: "var(--accent)", bgcolor: "var(--surface)", color: "var(--muted)" },
      paper_bgcolor: "var(--surface)",
      plot_bgcolor: "var(--surface)",
      xaxis: { ...AXIS, showline: true },
      yaxis: AXIS,
    },
  };

  // A token's value is `light-dark(...)`, which only an element's style turns into a colour.
  function resolveTokens(json) {
    const probe = document.body.appendChild(document.createElement("span"));
    const resolved = json.replace(/"(var\(--[\w-]+\))"/g, (_, token) => {
      probe.style.color = token;
      return JSON.stringify(getComputedStyle(probe).color);
    });
    probe.remove();
    return JSON.parse(resolved);
  }

  function draw(plot) {
    const { data, layout } = resolveTokens(plot.nextElementSibling.textContent);
    layout.template = resolveTokens(JSON.stringify(TEMPLATE));
    layout.uirevision = "kept"; // so that a change of theme keeps the zoom
    // On a touch screen, a drag across a figure should scroll the page.
    if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
    if (plot.clientWidth < 500) dropCrowdedLabels(data);
    if (layout.meta?.panels > 1) stackPanelsIfNarrow(plot, layout);
    return dense.react(plot, data, layout, {
      displaylogo: false,
      modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d"],
      responsive: true,
      showSendToCloud: false,
      toImageButtonOptions: { filename: plot.dataset.plot, scale: 2 },
    });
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

  async function drawAll() {
    for (const plot of document.querySelectorAll("[data-plot]")) {
      await draw(plot);
      await new Promise((resolve) => setTimeout(resolve)); // Let the browser show it.
    }
  }

  document.addEventListener("themechange", drawAll);
  drawAll();
})();
