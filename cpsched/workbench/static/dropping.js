// A file that misses its box must not replace the page.
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const box = event.target.closest?.(".drop");
    box?.classList.toggle("over", name === "dragover");
    if (box && name === "drop") takeFile(box.querySelector("input"), event.dataTransfer.files[0]);
  });
}

function takeFile(input, file) {
  const one = new DataTransfer();
  one.items.add(file);
  input.files = one.files;
  for (const name of ["input", "change"]) input.dispatchEvent(new Event(name, { bubbles: true }));
}
