// Asks for a new preview of a measurement file whenever the file or a choice changes.
const upload = document.getElementById("upload");

upload.addEventListener("change", async ({ target }) => {
  if (target.name === "name") return;
  if (target.type === "file") await keepCopy(target);
  if (target.name === "tag_map") upload.elements.new_tag_map.value = "";
  if (target.name === "new_tag_map" && upload.elements.tag_map) upload.elements.tag_map.value = "";
  if ("resetsColumns" in target.dataset) {
    for (const select of upload.querySelectorAll("[name=column], [name=type]")) select.value = "";
  }
  if (upload.elements.file.files.length) htmx.trigger("#preview", "reread");
});

// A file chosen while this script was still loading had nobody to notice it.
if (upload.elements.file.files.length) {
  const changed = new Event("change", { bubbles: true });
  addEventListener("load", () => upload.elements.file.dispatchEvent(changed));
}

// Enter confirms what was typed, and must not save the file unseen.
upload.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input:not([type=file])")) return;
  event.preventDefault();
  event.target.blur();
  event.target.focus();
});

// What is saved must be what was shown, even if the file changes on disk meanwhile.
async function keepCopy(input) {
  const [file] = input.files;
  if (!file) return;
  const copy = new DataTransfer();
  copy.items.add(new File([await file.arrayBuffer()], file.name));
  input.files = copy.files;
}

// The server's refusals, such as of a file that is too large, are whole pages.
upload.addEventListener("htmx:responseError", ({ detail }) => {
  const page = new DOMParser().parseFromString(detail.xhr.responseText, "text/html");
  const notice = Object.assign(document.createElement("p"), { className: "notice bad", role: "alert" });
  notice.textContent = page.querySelector("h1 + p")?.textContent ?? "The server refused the file.";
  document.getElementById("preview").replaceChildren(notice);
});
