// Finding a bus in a diagram, and the panel that the server fills with all that is known of it.
(() => {
  const MAX_MATCHES = 8;
  const address = document.currentScript.dataset.buses;
  const plots = [...document.querySelectorAll("[data-plot]")].filter((plot) => plot.parentElement.matches("[data-diagram]"));
  const diagrams = () => plots.map((plot) => figures.of(plot).diagram);
  const make = (name, properties) => Object.assign(document.createElement(name), properties);

  const panel = make("aside", { className: "bus bus-panel", hidden: true, tabIndex: -1, ariaLabel: "The chosen bus" });
  document.querySelector("main").append(panel);
  let opener, latest;

  // The middle of what the panel leaves in sight, in shares of the plot.
  function clearSpot(plot) {
    const box = plot.querySelector(".nsewdrag").getBoundingClientRect();
    const covering = panel.getBoundingClientRect();
    if (panel.hidden || covering.top >= box.bottom) return [0.5, 0.5];
    if (covering.left > box.left) return [Math.min((covering.left - box.left) / box.width, 1) / 2, 0.5];
    return [0.5, 1 - Math.max((covering.top - box.top) / box.height, 0.2) / 2];
  }

  async function choose(id, { centre, focus }) {
    if (!panel.contains(document.activeElement)) opener = document.activeElement;
    const loaded = address && load(id);
    for (const diagram of diagrams()) {
      const bus = diagram.network.buses.findIndex((other) => String(other) === id);
      diagram.mark(bus);
      if (centre && bus >= 0) diagram.centre(bus, clearSpot(diagram.plot));
    }
    if ((await loaded) && focus) panel.focus({ preventScroll: true });
  }

  async function load(id) {
    const request = (latest = fetch(`${address}${id}/`, { headers: { "HX-Request": "true" } }));
    Object.assign(panel, { hidden: false, ariaBusy: true });
    const response = await request.catch(() => null);
    const content = response?.ok && (await response.text());
    if (request !== latest) return false;
    if (response?.redirected) return location.reload(); // The session has ended.
    const closer = make("button", { className: "button small", textContent: "Close", onclick: close });
    panel.innerHTML = content || `<header><p role="alert">The bus could not be fetched. Try again in a moment.</p></header>`;
    panel.firstElementChild.append(closer);
    Object.assign(panel, { ariaBusy: false, scrollTop: 0 });
    return true;
  }

  function close() {
    if (panel.contains(document.activeElement)) opener?.focus({ preventScroll: true });
    panel.hidden = true;
    latest = null;
    for (const diagram of diagrams()) diagram.mark(-1);
  }

  // An id that is typed whole comes first, then ids that start so, then names that hold the text.
  function matches({ buses, names }, typed) {
    const text = typed.trim().toLowerCase();
    const ranked = [[], [], [], []];
    for (let bus = 0; text && bus < buses.length; bus++) {
      const [id, name] = [String(buses[bus]), names[bus]?.toLowerCase() ?? ""];
      const tests = [id === text || `bus ${id}` === text, name === text, id.startsWith(text), name.includes(text)];
      ranked[tests.indexOf(true)]?.push(bus);
    }
    return ranked.flat().slice(0, MAX_MATCHES);
  }

  function addSearch(plot) {
    const { bar, diagram: { network } } = figures.of(plot);
    const list = make("ul", { id: `${plot.dataset.plot}-matches`, role: "listbox", ariaLabel: "Buses", hidden: true });
    const input = make("input", { role: "combobox", placeholder: "Find a bus", autocomplete: "off", spellcheck: false });
    Object.assign(input, { ariaLabel: "Find a bus by id or name", ariaAutoComplete: "list", ariaExpanded: false });
    input.setAttribute("aria-controls", list.id);
    const none = make("p", { role: "status" });
    let found = [], active = 0;

    function offer(buses, at = 0) {
      [found, active] = [buses, at];
      list.replaceChildren(...found.map((bus, row) => {
        const option = make("li", { id: `${list.id}-${row}`, role: "option", ariaSelected: row === active });
        option.append(make("b", { textContent: network.buses[bus] }), ` ${network.names[bus] ?? ""}`);
        option.onpointerdown = (event) => (event.preventDefault(), take(bus));
        return option;
      }));
      list.hidden = !found.length;
      input.ariaExpanded = !list.hidden;
      input.setAttribute("aria-activedescendant", list.children[active]?.id ?? "");
      none.textContent = "";
    }

    function take(bus) {
      offer([]);
      input.value = network.buses[bus];
      if (innerWidth < 768) plot.scrollIntoView();
      choose(input.value, { centre: true, focus: true });
    }

    input.oninput = input.onclick = () => {
      offer(matches(network, input.value));
      if (input.value.trim() && !found.length) none.textContent = "No bus has that id or name.";
    };
    input.onblur = () => offer([]);
    input.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (event.key === "Escape") return offer([]);
      if (!step && event.key !== "Enter") return;
      event.preventDefault();
      if (!found.length) input.oninput();
      else if (step) offer(found, (active + step + found.length) % found.length);
      if (!step && found.length) take(found[active]);
    };
    const box = make("div", { className: "bus-search" });
    box.append(input, list, none);
    bar.prepend(box);
  }

  document.addEventListener("buschosen", ({ target, detail: bus }) => {
    choose(String(figures.of(target).diagram.network.buses[bus]), { centre: false, focus: false });
  });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-bus]");
    if (!link || !address || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    choose(link.dataset.bus, { centre: true, focus: true });
  });
  document.addEventListener("keydown", (event) => event.key === "Escape" && !panel.hidden && close());
  plots.forEach(addSearch);
})();
