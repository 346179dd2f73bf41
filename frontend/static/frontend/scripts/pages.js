// A tab is a link to its table, which is shown in place.
document.addEventListener("click", (event) => {
  const tab = event.target.closest("[data-tabs] .tabs a");
  if (!tab || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  for (const other of tab.parentElement.children) other.removeAttribute("aria-current");
  tab.setAttribute("aria-current", "true");
  htmx.ajax("GET", tab.href, tab.closest("[data-tabs]").querySelector(".table-slot"));
});

// A link to a folded section unfolds it.
document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-unfold]");
  if (link) document.querySelector(link.hash).open = true;
});

// A second click must not store a second copy. A download leaves the page in place.
document.addEventListener("submit", (event) => {
  const form = event.target, question = form.dataset.confirm;
  if (form.method !== "post" || event.submitter?.hasAttribute("data-downloads")) return;
  if (form.hasAttribute("aria-busy") || (question && !confirm(question))) event.preventDefault();
  else form.setAttribute("aria-busy", "true");
});
function releaseForms() {
  for (const form of document.querySelectorAll("form[aria-busy]")) form.removeAttribute("aria-busy");
}
addEventListener("pageshow", releaseForms);
document.addEventListener("htmx:sendError", releaseForms);
document.addEventListener("htmx:responseError", releaseForms);

// htmx keeps the focus on a control that comes back. If it is gone, its region takes the focus.
let focusedRegion;
document.addEventListener("htmx:beforeSwap", () => {
  focusedRegion = document.activeElement.closest("[data-region]")?.id ?? focusedRegion;
});
document.addEventListener("htmx:afterSettle", () => {
  if (document.activeElement === document.body) document.getElementById(focusedRegion)?.focus({ preventScroll: true });
  focusedRegion = undefined;
});

const connectionLost = document.getElementById("connection-lost");
document.addEventListener("htmx:sendError", () => (connectionLost.hidden = false));
document.addEventListener("htmx:beforeSwap", (event) => {
  const { status, responseURL } = event.detail.xhr;
  connectionLost.hidden = status < 500;
  // The login page must not appear inside a table, nor a deleted study seem to run for ever.
  const isGone = status === 404 && responseURL.endsWith("/progress/");
  if (isGone || new URL(responseURL).searchParams.has("next")) {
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
