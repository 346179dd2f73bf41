// A link to a folded section unfolds it.
document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-unfold]");
  if (link) document.querySelector(link.hash).open = true;
});
