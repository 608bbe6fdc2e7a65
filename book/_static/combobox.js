// A search box with a list of suggestions, after WAI-ARIA's editable combobox.
// `search(text)` gives the items to offer, `render(item)` an option's content, and `choose(item)`
// hears the reader's choice. `resting()` is the text to show when nothing is being typed. The
// first item is preselected only if it is `sure`.
function combobox(input, { search, render, choose, resting }) {
  const list = document.getElementById(input.getAttribute("aria-controls"));
  let items = [];
  let active = -1;

  function highlight(index) {
    active = index;
    [...list.children].forEach((option, i) => option.setAttribute("aria-selected", i === index));
    const option = list.children[index];
    if (!option) return input.removeAttribute("aria-activedescendant");
    input.setAttribute("aria-activedescendant", option.id);
    option.scrollIntoView({ block: "nearest" });
  }

  function offer(found) {
    items = found;
    const options = items.map((item, i) => {
      const option = Object.assign(document.createElement("li"), { id: `${list.id}-${i}` });
      option.setAttribute("role", "option");
      option.append(...render(item));
      option.addEventListener("click", () => take(item));
      return option;
    });
    list.replaceChildren(...options);
    list.hidden = !items.length;
    list.scrollTop = 0;
    input.setAttribute("aria-expanded", !list.hidden);
    highlight(-1);
  }

  const typed = () => (input.value === resting() ? "" : input.value);

  function rest() {
    offer([]);
    input.value = resting();
  }

  function take(item) {
    choose(item);
    rest();
    input.select();
  }

  input.addEventListener("input", () => {
    offer(search(input.value));
    if (items[0]?.sure) highlight(0);
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      if (list.hidden) offer(search(typed()));
      const next = active < 0 && step < 0 ? -1 : active + step;
      if (items.length && !event.altKey) highlight((next + items.length) % items.length);
    } else if (event.key === "Enter" && items[active]) {
      take(items[active]);
    } else if (event.key === "Escape") {
      if (list.hidden) rest();
      else offer([]);
    } else {
      return;
    }
    event.preventDefault();
  });
  input.addEventListener("focus", () => input.select());
  input.addEventListener("click", () => {
    if (!list.hidden) return;
    if (!typed()) input.select();
    offer(search(typed()));
  });
  input.addEventListener("blur", rest);
  // The box keeps the focus, or the list would close before the click arrived.
  list.addEventListener("mousedown", (event) => event.preventDefault());
}
