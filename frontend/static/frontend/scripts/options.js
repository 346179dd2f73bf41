// Hides the options that have no effect given the others, and marks those that were changed.
(() => {
  const form = document.currentScript.closest("form");

  function refresh() {
    const data = new FormData(form);
    const texts = (name) => data.getAll(name).map((text) => text.trim());
    for (const option of form.querySelectorAll(".option")) {
      const needs = Object.entries(JSON.parse(option.dataset.when ?? "{}"));
      const applies = needs.every(([name, allowed]) => texts(name).some((text) => allowed.includes(text)));
      option.classList.toggle("idle", !applies);

      const control = option.querySelector("input, select");
      const typed = control.matches(".tick input") ? String(control.checked) : texts(control.name).join();
      const usual = option.dataset.default;
      option.classList.toggle("changed", typed !== usual && Boolean(typed || control.placeholder !== usual));
    }
    for (const fold of form.querySelectorAll(".fold")) {
      fold.classList.toggle("idle", !fold.querySelector(".option:not(.idle)"));
    }
  }

  form.addEventListener("input", refresh);
  // Going back, the browser restores the fields without telling of it.
  addEventListener("pageshow", refresh);
  refresh();
  form.querySelector("[aria-invalid]")?.focus();
})();
