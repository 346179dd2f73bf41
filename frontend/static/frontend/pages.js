// A tab is a link to its table, which is shown in place.
document.addEventListener("click", (event) => {
  const tab = event.target.closest("[data-tabs] .tabs a");
  if (!tab || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  for (const other of tab.parentElement.children) other.removeAttribute("aria-current");
  tab.setAttribute("aria-current", "true");
  htmx.ajax("GET", tab.href, tab.closest("[data-tabs]").querySelector(".table-slot"));
});

// A second click must not store a second copy.
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (event.target.hasAttribute("aria-busy")) event.preventDefault();
  event.target.setAttribute("aria-busy", "true");
});
addEventListener("pageshow", () => {
  for (const form of document.querySelectorAll("form[aria-busy]")) form.removeAttribute("aria-busy");
});

const connectionLost = document.getElementById("connection-lost");
document.addEventListener("htmx:sendError", () => (connectionLost.hidden = false));
document.addEventListener("htmx:beforeSwap", (event) => {
  const { status, responseURL } = event.detail.xhr;
  connectionLost.hidden = status < 500;
  // The session has ended, and the login page must not appear inside a table.
  if (new URL(responseURL).searchParams.has("next")) {
    event.detail.shouldSwap = false;
    location.reload();
  }
});

// The clipboard is closed to pages served over plain HTTP, where the text is left selected.
document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  const field = button.previousElementSibling;
  field.select();
  if (navigator.clipboard) await navigator.clipboard.writeText(field.value);
  button.textContent = navigator.clipboard ? "Copied" : "Press Ctrl-C";
});

function closeMenus(event) {
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (event.key === "Escape" || (!event.key && !menu.firstElementChild.contains(event.target))) menu.open = false;
  }
}
document.addEventListener("click", closeMenus);
document.addEventListener("keydown", closeMenus);
