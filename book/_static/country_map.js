// The map of "How much has my country warmed?": an SVG that zooms, pans and tells what is tapped.
// `describe(country)` gives the words beside the pointer, and `pick(country)` hears a tap or click.
function countryMap(box, { frame, countries, describe, pick }) {
  // The map zooms in until a degree is this many pixels wide.
  const MOST_PIXELS_PER_DEGREE = 40;
  // On land a dot covers no more than this many degrees, and so leaves its neighbours their taps.
  const DOT_DEGREES = 0.15;
  // A tap at sea goes to the nearest country within this many pixels.
  const REACH = 10;
  // A pointer that moves further than this many pixels drags the map, and picks nothing.
  const DRAG = 6;

  const svg = box.querySelector("svg");
  const tip = box.querySelector(".map-tip");
  const button = (name) => box.querySelector(`[data-zoom="${name}"]`);
  const degree = frame.width / 360;
  const view = { x: 0, y: 0, zoom: 1 };

  function draw(tag, attributes) {
    const made = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    return made;
  }

  // From the bottom up: the sea, dots of a size to see, the land, dots of their true size.
  const small = countries.filter((country) => country.dot);
  const dot = (country) => [country, draw("circle", centred(country))];
  const centred = ({ centre: [cx, cy] }) => ({ cx, cy });
  draw("path", { d: frame.outline, class: "map-sea" });
  const haloes = small.map(dot);
  const lands = countries.map((each) => [each, draw("path", { d: each.outline })]);
  const cores = small.map(dot);
  const marks = ["map-halo", "map-ring"].map((name) =>
    ["path", "circle"].map((tag) => draw(tag, { class: name })),
  );

  const scale = () => (svg.getBoundingClientRect().width * view.zoom) / frame.width;
  const mostZoom = () => (MOST_PIXELS_PER_DEGREE * 360) / svg.getBoundingClientRect().width;
  const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
  const toMap = ({ x, y }) => new DOMPoint(x, y).matrixTransform(svg.getScreenCTM().inverse());
  const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

  function place() {
    const [width, height] = [frame.width / view.zoom, frame.height / view.zoom];
    view.x = clamp(view.x, (width - frame.width) / 2, (frame.width - width) / 2);
    view.y = clamp(view.y, (height - frame.height) / 2, (frame.height - height) / 2);
    svg.setAttribute("viewBox", [view.x - width / 2, view.y - height / 2, width, height].join(" "));
    box.classList.toggle("zoomed", view.zoom > 1);
    button("in").ariaDisabled = view.zoom >= mostZoom();
    button("out").ariaDisabled = button("reset").ariaDisabled = view.zoom === 1;
    if (!scale()) return;
    const radius = clamp(1.4 * degree * scale(), 1.8, 5) / scale();
    for (const [, circle] of haloes) circle.setAttribute("r", radius);
    for (const [, circle] of cores)
      circle.setAttribute("r", Math.min(radius, DOT_DEGREES * degree));
    for (const [, circle] of marks) circle.setAttribute("r", 6.5 / scale());
  }

  // Zooms about a point of the map, which keeps its place on the screen.
  function zoomBy(factor, about = view) {
    const zoom = clamp(view.zoom * factor, 1, mostZoom());
    for (const axis of ["x", "y"])
      view[axis] = about[axis] + ((view[axis] - about[axis]) * view.zoom) / zoom;
    view.zoom = zoom;
    place();
  }

  const fromDot = (country, point) => apart(point, { x: country.centre[0], y: country.centre[1] });
  const landAt = (point) => lands.find(([, path]) => path.isPointInFill(point))?.[0];

  function countryAt(onScreen) {
    const point = toMap(onScreen);
    const pixel = 1 / scale();
    const [nearest] = small.slice().sort((a, b) => fromDot(a, point) - fromDot(b, point));
    const toDot = nearest ? fromDot(nearest, point) : Infinity;
    if (toDot <= Math.min(DOT_DEGREES * degree, 5 * pixel)) return nearest;
    let found = landAt(point);
    for (let reach = 2 * pixel; !found && reach <= REACH * pixel; reach += 2 * pixel) {
      if (toDot <= reach + 3 * pixel) return nearest;
      for (let turn = 0; !found && turn < 2 * Math.PI; turn += Math.PI / 4)
        found = landAt(
          new DOMPoint(point.x + reach * Math.cos(turn), point.y + reach * Math.sin(turn)),
        );
    }
    return found;
  }

  // One pointer drags and two pinch: in both, the map follows their middle.
  const pointers = new Map();
  let pressed;
  let dragged = false;
  const position = (event) => ({ x: event.clientX, y: event.clientY });
  function grip() {
    const [a, b = a] = pointers.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, spread: apart(a, b) };
  }

  function hover(event) {
    const country = event?.pointerType === "mouse" && countryAt(position(event));
    box.classList.toggle("over-country", Boolean(country));
    tip.hidden = !country;
    if (!country) return;
    tip.replaceChildren(...describe(country));
    const { left, top, width } = box.getBoundingClientRect();
    const x = clamp(event.clientX - left - tip.offsetWidth / 2, 0, width - tip.offsetWidth);
    tip.style.translate = `${x}px ${event.clientY - top - tip.offsetHeight - 12}px`;
  }

  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    pointers.set(event.pointerId, (pressed = position(event)));
    dragged = pointers.size > 1;
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return hover(event);
    dragged ||= apart(pressed, position(event)) > DRAG;
    if (!dragged) return;
    hover(null);
    const before = grip();
    pointers.set(event.pointerId, position(event));
    const after = grip();
    view.x -= (after.x - before.x) / scale();
    view.y -= (after.y - before.y) / scale();
    place();
    if (before.spread) zoomBy(after.spread / before.spread, toMap(after));
  });
  for (const name of ["pointerup", "pointercancel"])
    svg.addEventListener(name, (event) => pointers.delete(event.pointerId));
  svg.addEventListener("pointerleave", () => hover(null));
  // A click's own position is rounded to a whole pixel, which is wider than some countries.
  svg.addEventListener("click", () => {
    const country = pressed && !dragged && countryAt(pressed);
    if (country) pick(country);
  });
  // A touchpad's pinch arrives as the wheel with Ctrl. The wheel alone scrolls the page.
  svg.addEventListener(
    "wheel",
    (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoomBy(2 ** (-clamp(event.deltaY, -30, 30) / 50), toMap(position(event)));
    },
    { passive: false },
  );

  let marked;
  function centreOn({ centre: [x, y] }) {
    Object.assign(view, { x, y });
    place();
  }
  button("in").addEventListener("click", () => {
    const fromWhole = view.zoom === 1;
    zoomBy(2.5);
    if (fromWhole && marked) centreOn(marked);
  });
  button("out").addEventListener("click", () => zoomBy(1 / 2.5));
  button("reset").addEventListener("click", () => zoomBy(0));
  svg.style.aspectRatio = frame.width / frame.height;
  place();
  new ResizeObserver(place).observe(svg);

  return {
    // `colourOf(country)` is a colour for CSS, or "" for grey.
    paint(colourOf) {
      for (const [country, shape] of [...haloes, ...lands, ...cores]) {
        shape.dataset.code = country.code;
        shape.style.fill = colourOf(country);
      }
    },
    // Rings a country, a state or a city, or nothing. With `show`, a zoomed map moves to it.
    mark(chosen, show) {
      marked = chosen;
      for (const [path, circle] of marks) {
        path.setAttribute("d", chosen?.outline ?? "");
        circle.style.display = chosen?.dot ? "" : "none";
        if (chosen)
          for (const axis of ["cx", "cy"]) circle.setAttribute(axis, centred(chosen)[axis]);
      }
      if (chosen && show) centreOn(chosen);
    },
  };
}
