// "How much has my country warmed?": which place and period are chosen, and what is said of them.
(() => {
  // A trend is shown if at least this share of its years count.
  const LEAST_FIRM_YEARS = 0.8;
  const USUAL_START = 1960;
  const COLUMNS = ["year", "anomaly", "uncertainty", "n_stations", "constrained"];

  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("country-data").textContent);
  const periods = data.periods.map((text) => text.split("-").map(Number));
  const baseline = data.baseline.replace("-", "–");
  const byCode = new Map(data.places.map((place) => [place.code, place]));
  const countries = data.places.filter((place) => place.kind === "country");
  const { search, named } = placeSearch(data.places);
  let period;
  let chosen;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // Numbers

  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const signed = (value) => (value <= -0.005 ? "−" : "+") + Math.abs(value).toFixed(2);
  const plusMinus = (width) => (width === null ? "" : `\u00a0±\u00a0${width.toFixed(2)}`);
  const percent = (share) => (share === null ? "–" : `${Math.round(100 * share)}\u00a0%`);
  const count = (number) => number.toLocaleString("en");
  const anomalyText = (row) =>
    row.anomaly === null ? "–" : signed(row.anomaly) + plusMinus(row.uncertainty);
  const inSpan = ([first, last], year) => year >= first && year <= last;
  const counts = (place, year) => place.years_that_count.some((span) => inSpan(span, year));
  const fromHundredths = (value) => (value === null ? null : value / 100);

  // A row is `thin` if its year does not count.
  const rowsOf = (place) =>
    data.years.map((year, i) => ({
      year,
      anomaly: fromHundredths(place.anomaly[i]),
      uncertainty: fromHundredths(place.uncertainty[i]),
      n_stations: place.n_stations[i],
      constrained: place.constrained[i],
      thin: !counts(place, year),
    }));

  const trendYears = (place) =>
    data.years.filter((year) => inSpan(periods[period], year) && counts(place, year));

  function trendOf(place) {
    const [first, last] = periods[period];
    const enough = trendYears(place).length >= LEAST_FIRM_YEARS * (last - first + 1);
    return enough ? place.trend[period] : null;
  }

  // The first and the last year of the place's own trend.
  function trendSpan(place) {
    const years = trendYears(place);
    return trendOf(place) === null ? periods[period] : [years[0], years.at(-1)];
  }

  function trendText(place) {
    const trend = trendOf(place);
    return trend === null ? null : signed(trend) + plusMinus(place.trend_uncertainty[period]);
  }

  // Names

  const holders = (place) => place.within.map((code) => byCode.get(code)?.name).filter(Boolean);
  const label = (place) => [place.name, ...holders(place).slice(-1)].join(", ");
  const stationsOf = (place) =>
    place.kind === "city" ? `within ${data.city_km}\u00a0km` : "within its borders";

  // What the page shows

  // A whole number that all but the most extreme trends stay within.
  function scaleLimit() {
    const sizes = countries.map((each) => Math.abs(trendOf(each))).sort((a, b) => a - b);
    return Math.max(1, Math.ceil(sizes[Math.floor(0.98 * sizes.length)]));
  }
  let limit;

  function colourOf(place) {
    const trend = trendOf(place);
    return trend === null ? "" : countryPlots.colourOf(trend, limit);
  }

  function showMap() {
    limit = scaleLimit();
    const trends = countries.map(trendOf);
    const lowest = Math.max(-limit, Math.floor(Math.min(0, ...trends)));
    const steps = (n) =>
      Array.from({ length: n + 1 }, (_, i) => lowest + (i * (limit - lowest)) / n);
    const colours = steps(40).map((value) => countryPlots.colourOf(value, limit));
    const beyond = (tick) =>
      tick === limit && Math.max(...trends) > tick
        ? "≥"
        : tick === lowest && Math.min(...trends) < tick
          ? "≤"
          : "";
    const ticks = steps(limit - lowest).map(
      (tick) => beyond(tick) + String(tick).replace("-", "−"),
    );
    byId("scale-colours").style.background = `linear-gradient(to right, ${colours})`;
    byId("scale-ticks").replaceChildren(...ticks.map((tick) => element("span", {}, tick)));
    byId("scale-title").textContent =
      `Trend, ${periods[period].join("–")} (°C per century)` +
      (trends.includes(null) ? "; grey:\u00a0too\u00a0little\u00a0data" : "");
    map.paint(colourOf);
  }

  function answer() {
    const [first, last] = trendSpan(chosen);
    const trend = trendOf(chosen);
    if (trend === null) return [`has too little data for a trend since ${first}.`];
    const width = chosen.trend_uncertainty[period];
    const centuries = (last - first) / 100;
    const change = trend * centuries;
    const clear = Math.abs(trend) > width;
    const verb = !clear ? "changed" : trend > 0 ? "warmed" : "cooled";
    const size =
      (clear ? Math.abs(change).toFixed(2) : signed(change)) +
      plusMinus(width && width * centuries);
    const added = chosen.trend_correction?.[period] ?? null;
    return [
      `has ${verb} by `,
      element("strong", {}, `${size}\u00a0°C`),
      ` since ${first}, along its trend line.`,
      added === null
        ? ""
        : ` Corrections to the stations’ records make up ${signed(added * centuries)}\u00a0°C` +
          ` of that change.`,
    ];
  }

  function facts(rows) {
    const firm = rows.filter((row) => !row.thin);
    const last = rows.at(-1);
    const end = firm.at(-1)?.year ?? last.year;
    const recent = firm.filter((row) => row.year > end - 10);
    const added = trendOf(chosen) === null ? null : (chosen.trend_correction?.[period] ?? null);
    const highest = Math.max(...firm.map((row) => row.anomaly));
    const warmest = firm.filter((row) => row.anomaly === highest);
    const most = Math.max(...chosen.n_stations);
    return [
      [
        `Trend, ${trendSpan(chosen).join("–")}`,
        trendText(chosen) ?? "–",
        "°C per century" + (added === null ? "" : `; corrections\u00a0add\u00a0${signed(added)}`),
      ],
      [
        `Mean of ${end - 9}–${end}`,
        recent.length === 10 ? `${signed(mean(recent.map((row) => row.anomaly)))}\u00a0°C` : "–",
        `from ${baseline}`,
      ],
      [
        "Warmest year",
        warmest.map((row) => row.year).join(", ") || "–",
        firm.length ? `${anomalyText(warmest.at(-1))}\u00a0°C` : "",
      ],
      [
        `Stations in ${last.year}`,
        count(last.n_stations),
        most ? `${count(most)} at the peak` : "none in any year",
      ],
    ].map(([name, value, note]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, element("b", {}, value), note)),
    );
  }

  function note(rows) {
    const first = rows.findIndex((row) => row.n_stations > 0);
    const later = rows.slice(first).filter((row) => !row.n_stations).length;
    const none = `No station ${stationsOf(chosen)}`;
    if (first < 0) return `${none} is in the data, so the whole curve rests on others.`;
    const years = [
      ...(first ? [`in these years before ${data.years[first]}`] : []),
      ...(later ? [`in ${later} ${first ? "later " : ""}year${later > 1 ? "s" : ""}`] : []),
    ];
    return years.length
      ? `${none} reports ${years.join(" or ")}. There the curve rests on others.`
      : "";
  }

  function showChart() {
    const rows = rowsOf(chosen);
    const x = trendSpan(chosen);
    const used = rows.filter((row) => inSpan(x, row.year) && !row.thin);
    const trend = trendOf(chosen);
    const [middle, level] = ["year", "anomaly"].map((name) => mean(used.map((row) => row[name])));
    const line =
      trend === null ? {} : { x, y: x.map((year) => level + (trend * (year - middle)) / 100) };
    const describe = (row) =>
      `<b>${anomalyText(row)} °C</b><br>Stations: ${count(row.n_stations)}<br>Constrained: ${percent(row.constrained)}`;
    byId("key-trend").hidden = trend === null;
    byId("key-thin").hidden = !rows.some((row) => row.thin);
    byId("country-chart").ariaLabel =
      `${label(chosen)}: warming stripes, annual anomalies with their uncertainty, and the number ` +
      `of stations, from ${data.years[0]} to ${data.years.at(-1)}. A table of the numbers follows.`;
    countryPlots.chart(byId("country-chart"), {
      rows,
      line,
      baseline,
      stations: `Stations ${stationsOf(chosen)}`,
      describe,
    });
  }

  function showPlace() {
    const rows = rowsOf(chosen);
    byId("country-name").textContent = label(chosen);
    byId("country-answer").replaceChildren(...answer());
    byId("country-facts").replaceChildren(...facts(rows));
    byId("country-note").textContent = note(rows);
    const tableRow = (row) => {
      const cells = [anomalyText(row), count(row.n_stations), percent(row.constrained)];
      return element(
        "tr",
        {},
        element("th", { scope: "row" }, row.year),
        ...cells.map((cell) => element("td", {}, cell)),
      );
    };
    byId("country-rows").replaceChildren(...rows.map(tableRow).reverse());

    const region = label(chosen).includes(",") ? `"${label(chosen)}"` : label(chosen);
    const lines = [
      ["region", ...COLUMNS, "counts", "baseline"],
      ...rows.map((row) => [
        region,
        ...COLUMNS.map((name) => row[name]),
        Number(!row.thin),
        data.baseline,
      ]),
    ];
    const link = byId("country-csv");
    URL.revokeObjectURL(link.href);
    link.href = URL.createObjectURL(new Blob([lines.join("\n") + "\n"], { type: "text/csv" }));
    const stem = chosen.code.replace(/[^\p{L}\p{N}-]+/gu, "_");
    link.download = `tempcore_${stem}${data.simulated ? "_simulated" : ""}.csv`;
    showChart();
  }

  function show(moveMap = true) {
    byId("country-card").hidden = !chosen;
    byId("country-search").value = chosen ? label(chosen) : "";
    byId("search-status").textContent = byId("link-status").textContent = "";
    map.mark(chosen, moveMap);
    if (chosen) showPlace();
  }

  // The address, which holds the place and the period

  function address() {
    const place = chosen ? { [chosen.kind === "country" ? "country" : "place"]: chosen.code } : {};
    const query = new URLSearchParams({ ...place, since: periods[period][0] });
    return new URL(`?${query}`, location.href).href;
  }

  // The site's search leaves its words here, for the page that it leads to.
  function searchedFor() {
    try {
      const words = localStorage.getItem("sphinx_highlight_terms");
      localStorage.removeItem("sphinx_highlight_terms");
      return words ? named(words) : undefined;
    } catch {
      return undefined;
    }
  }
  const searched = searchedFor();
  const local = new Intl.Locale(navigator.language.split(/[@._]/)[0]).maximize().region;

  function followAddress() {
    const asked = new URLSearchParams(location.search);
    const startingIn = (year) => periods.findIndex(([first]) => first === Number(year));
    period = [startingIn(asked.get("since")), startingIn(USUAL_START), 0].find((i) => i >= 0);
    byId("trend-periods").querySelectorAll("input")[period].checked = true;
    const wanted = asked.get("place") || asked.get("country");
    chosen = wanted
      ? named(wanted)
      : (searched ?? countries.find((x) => x.aliases.includes(local)));
    showMap();
    show();
    if (wanted && !chosen)
      byId("search-status").textContent =
        `The link asks for “${wanted}”, which is not among these places.`;
    return chosen && (wanted || searched);
  }

  // The controls

  const reveal = () => byId("country-heading").scrollIntoView({ block: "nearest" });

  function pick(place, moveMap) {
    const isNew = place !== chosen;
    chosen = place;
    show(moveMap);
    history[isNew ? "pushState" : "replaceState"](null, "", address());
    reveal();
  }

  byId("explorer-simulated").hidden = !data.simulated;
  byId("explorer").hidden = false;

  const map = countryMap(byId("country-map"), {
    frame: data.map,
    countries,
    pick: (country) => pick(country, false),
    describe: (country) => [
      element("b", {}, country.name),
      trendText(country)?.concat(" °C per century") ?? "Too little data",
    ],
  });

  combobox(byId("country-search"), {
    search(text) {
      const found = search(text);
      const guesses = text.trim() && !found[0]?.sure;
      byId("search-status").textContent = guesses ? `No place here is called “${text}”.` : "";
      return found;
    },
    choose({ place, town }) {
      pick(place, true);
      if (town)
        byId("search-status").textContent =
          `${town} has no curve of its own here, so the page shows ${label(place)}.`;
    },
    resting: () => (chosen ? label(chosen) : ""),
    render({ place, town }) {
      const trend = trendOf(place);
      const swatch = element("i", {});
      swatch.style.background = colourOf(place);
      const where = [...new Set(holders(place))].filter((name) => name !== place.name).join(", ");
      const kind = place.kind === "city" ? "city in" : "part of";
      const about = town ? `see ${label(place)}` : where && `${kind} ${where}`;
      const number = trend === null ? "–" : `${signed(trend)}\u00a0°C/century`;
      return [
        swatch,
        element("span", {}, town ?? place.name, " ", element("em", {}, about)),
        element("small", {}, town ? "" : number),
      ];
    },
  });

  for (const [i, [first]] of periods.entries()) {
    const input = element("input", { type: "radio", name: "since" });
    input.addEventListener("change", () => {
      period = i;
      showMap();
      show(false);
      history.replaceState(null, "", address());
    });
    byId("trend-periods").append(element("label", {}, input, element("span", {}, first)));
  }

  byId("country-link").addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(address());
      byId("link-status").textContent = "Copied.";
    } catch {
      byId("link-status").textContent = `Copy this: ${address()}`;
    }
  });

  // A jump to a heading moves through the history too, but keeps the place.
  addEventListener("popstate", () => location.href.split("#")[0] === address() || followAddress());
  if (followAddress()) reveal();

  // Plotly draws for one width and one theme.
  const root = document.documentElement;
  const setting = () => `${byId("explorer").clientWidth} ${root.dataset.theme}`;
  let drawnFor = setting();
  const redraw = () => {
    if (drawnFor === setting()) return;
    drawnFor = setting();
    if (chosen) showChart();
  };
  new ResizeObserver(redraw).observe(byId("explorer"));
  new MutationObserver(redraw).observe(root, { attributeFilter: ["data-theme"] });
})();
