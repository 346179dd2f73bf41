// A menu is a <details>. It closes on a choice, on Escape, and on a click or the focus elsewhere.
(() => {
  function closeUnless(stays) {
    for (const menu of document.querySelectorAll(".menu[open]")) menu.open = stays(menu);
  }
  document.addEventListener("click", ({ target }) => closeUnless((menu) => menu.firstElementChild.contains(target)));
  document.addEventListener("focusin", ({ target }) => closeUnless((menu) => menu.contains(target) || target.contains(menu)));
  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Escape") return;
    target.closest(".menu")?.firstElementChild.focus();
    closeUnless(() => false);
  });
})();
