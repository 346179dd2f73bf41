// The clipboard is closed to pages served over plain HTTP, where the code is left selected.
document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy-code]");
  if (!button) return;
  const code = button.parentElement.querySelector("code");
  try {
    await navigator.clipboard.writeText(`${code.textContent}\n`);
    button.firstChild.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(code);
    button.firstChild.textContent = "Press Ctrl-C";
  }
  setTimeout(() => (button.firstChild.textContent = "Copy"), 2500);
});
