// "How much has my country warmed?": which country and period are chosen, and what is said of them.
(() => {
  // A year is thin if stations constrain less than this share of the country.
  const LEAST_CONSTRAINED = 0.5;
  // A trend is shown if at least this share of its years are not thin.
  const LEAST_FIRM_YEARS = 0.8;
  const USUAL_START = 1960;
  const COLUMNS = ["year", "anomaly", "uncertainty", "n_stations", "constrained"];

  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("country-data").textContent);
  const periods = data.periods.map((text) => text.split("-").map(Number));
  const baseline = data.baseline.replace("-", "–");
  const asked = new URLSearchParams(location.search);
  const startingIn = (year) => periods.findIndex(([first]) => first === Number(year));
  let period = [startingIn(asked.get("since")), startingIn(USUAL_START), 0].find((i) => i >= 0);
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
  const periodText = () => periods[period].join("–");
  const inPeriod = ({ year }) => year >= periods[period][0] && year <= periods[period][1];

  for (const country of data.countries) {
    country.rows = data.years.map((year, i) => ({
      ...Object.fromEntries(
        COLUMNS.map((name) => [name, name === "year" ? year : country[name][i]]),
      ),
      thin: country.anomaly[i] === null || country.constrained[i] < LEAST_CONSTRAINED,
    }));
  }

  function trendOf(country) {
    const firm = mean(country.rows.filter(inPeriod).map((row) => !row.thin));
    return firm >= LEAST_FIRM_YEARS ? country.trend[period] : null;
  }

  function trendText(country) {
    const trend = trendOf(country);
    return trend === null ? null : signed(trend) + plusMinus(country.trend_uncertainty[period]);
  }

  // Finding a country

  const plain = (text) =>
    text
      .normalize("NFKD")
      .toLowerCase()
      .replace(/[.'’\u0300-\u036f]/g, "")
      .replace(/&/g, " and ")
      .replace(/\bst (?=\w)/, "saint ")
      .replace(/^the |[^\p{L}\p{N}]+/gu, " ")
      .trim();
  const spellings = (country) => [country.name, country.code, ...country.aliases].map(plain);
  const named = (text) => data.countries.find((each) => spellings(each).includes(plain(text)));

  // The share of their pairs of neighbouring letters that two words have in common.
  function likeness(a, b) {
    const pairs = (word) => new Set([...` ${word}`].map((_, i) => ` ${word} `.slice(i, i + 2)));
    const [ours, theirs] = [pairs(a), pairs(b)];
    return (2 * [...ours].filter((pair) => theirs.has(pair)).length) / (ours.size + theirs.size);
  }

  function search(text) {
    const wanted = plain(text);
    const ranked = (score) =>
      data.countries
        .map((country) => [score(spellings(country)), country])
        .filter(([points]) => points > 0)
        .sort(([a], [b]) => b - a)
        .map(([, country]) => country);
    const holds = (spelling) => ` ${spelling}`.includes(` ${wanted}`);
    const matches = ranked((all) => {
      const tests = [
        all.some(holds),
        holds(all[0]),
        all[0].startsWith(wanted),
        all.includes(wanted),
      ];
      return tests.lastIndexOf(true) + 1;
    });
    const nearMisses = () =>
      ranked((all) => Math.max(...all.map((each) => likeness(wanted, each))) - 0.45);
    const found = matches.length ? matches : nearMisses().slice(0, 5);
    byId("search-status").textContent = found.length ? "" : `No country matches “${text}”.`;
    return found;
  }

  // What the page shows

  // A whole number that all but the most extreme trends stay within.
  function scaleLimit() {
    const sizes = data.countries.map((each) => Math.abs(trendOf(each))).sort((a, b) => a - b);
    return Math.max(1, Math.ceil(sizes[Math.floor(0.98 * sizes.length)]));
  }
  let limit;

  function showMap() {
    limit = scaleLimit();
    const trends = data.countries.map(trendOf);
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
      `Trend, ${periodText()} (°C per century)` +
      (trends.includes(null) ? "; grey:\u00a0too\u00a0little\u00a0data" : "");
    const describe = (country) =>
      `<b>${country.name}</b><br>` +
      (trendText(country)?.concat(" °C per century") ?? "Too little data");
    return countryPlots.map(byId("country-map"), {
      countries: data.countries,
      chosen,
      trendOf,
      limit,
      describe,
    });
  }

  function answer() {
    const [first, last] = periods[period];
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
    return [
      `has ${verb} by `,
      element("strong", {}, `${size}\u00a0°C`),
      ` since ${first}, along its trend line.`,
    ];
  }

  function facts() {
    const rows = chosen.rows.filter((row) => row.anomaly !== null);
    const firm = rows.filter((row) => !row.thin);
    const last = chosen.rows.at(-1);
    const recent = rows.filter((row) => row.year > last.year - 10);
    const highest = Math.max(...firm.map((row) => row.anomaly));
    const warmest = firm.filter((row) => row.anomaly === highest);
    const most = Math.max(...chosen.n_stations);
    return [
      [`Trend, ${periodText()}`, trendText(chosen) ?? "–", "°C per century"],
      [
        `Mean of ${last.year - 9}–${last.year}`,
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

  function note() {
    const first = chosen.rows.findIndex((row) => row.n_stations > 0);
    const later = chosen.rows.slice(first).filter((row) => !row.n_stations).length;
    const elsewhere = "on stations beyond its borders.";
    if (first < 0)
      return `No station in the data lies in this country, so its whole curve rests ${elsewhere}`;
    const years = [
      ...(first ? [`before ${data.years[first]}`] : []),
      ...(later ? [`in ${later} ${first ? "later " : ""}year${later > 1 ? "s" : ""}`] : []),
    ];
    return years.length
      ? `No station in this country reports ${years.join(" or ")}. There the curve rests ${elsewhere}`
      : "";
  }

  function showChart() {
    const used = chosen.rows.filter((row) => inPeriod(row) && row.anomaly !== null);
    const trend = trendOf(chosen);
    const [middle, level] = ["year", "anomaly"].map((name) => mean(used.map((row) => row[name])));
    const x = periods[period];
    const line =
      trend === null ? {} : { x, y: x.map((year) => level + (trend * (year - middle)) / 100) };
    const describe = (row) =>
      `<b>${anomalyText(row)} °C</b><br>Stations: ${count(row.n_stations)}<br>Constrained: ${percent(row.constrained)}`;
    byId("key-trend").hidden = trend === null;
    byId("key-thin").hidden = !chosen.rows.some((row) => row.thin);
    byId("country-chart").ariaLabel =
      `${chosen.name}: warming stripes, annual anomalies with their uncertainty, and the number ` +
      `of stations, from ${data.years[0]} to ${data.years.at(-1)}. A table of the numbers follows.`;
    return countryPlots.chart(byId("country-chart"), {
      rows: chosen.rows,
      line,
      baseline,
      describe,
    });
  }

  function showCountry() {
    byId("country-card").hidden = false;
    byId("country-search").value = byId("country-name").textContent = chosen.name;
    byId("country-answer").replaceChildren(...answer());
    byId("country-facts").replaceChildren(...facts());
    byId("country-note").textContent = note();
    byId("country-link").href = `?country=${chosen.code}&since=${periods[period][0]}`;
    const tableRow = (row) => {
      const cells = [anomalyText(row), count(row.n_stations), percent(row.constrained)];
      return element(
        "tr",
        {},
        element("th", { scope: "row" }, row.year),
        ...cells.map((cell) => element("td", {}, cell)),
      );
    };
    byId("country-rows").replaceChildren(...chosen.rows.map(tableRow).reverse());

    const region = chosen.name.includes(",") ? `"${chosen.name}"` : chosen.name;
    const lines = [
      ["region", ...COLUMNS, "baseline"],
      ...chosen.rows.map((row) => [region, ...COLUMNS.map((name) => row[name]), data.baseline]),
    ];
    const link = byId("country-csv");
    URL.revokeObjectURL(link.href);
    link.href = URL.createObjectURL(new Blob([lines.join("\n") + "\n"], { type: "text/csv" }));
    link.download = `tempcore_${chosen.code}${data.simulated ? "_simulated" : ""}.csv`;
    return showChart();
  }

  const show = () => Promise.all([showMap(), chosen && showCountry()]);

  function choose(country) {
    chosen = country;
    byId("search-status").textContent = "";
    show();
    if (chosen) history.replaceState(null, "", byId("country-link").href);
  }

  // The controls

  function pick(country) {
    choose(country);
    byId("country-heading").scrollIntoView({ block: "nearest" });
  }

  combobox(byId("country-search"), {
    search,
    choose: pick,
    resting: () => chosen?.name ?? "",
    render(country) {
      const trend = trendOf(country);
      const swatch = element("i", {});
      if (trend !== null) swatch.style.background = countryPlots.colourOf(trend, limit);
      return [
        swatch,
        element("span", {}, country.name),
        element("small", {}, trend === null ? "–" : signed(trend)),
      ];
    },
  });

  for (const [i, [first]] of periods.entries()) {
    const input = element("input", { type: "radio", name: "since", checked: i === period });
    input.addEventListener("change", () => {
      period = i;
      choose(chosen);
    });
    byId("trend-periods").append(element("label", {}, input, element("span", {}, first)));
  }

  const wanted = asked.get("country");
  chosen = named(
    wanted || (new Intl.Locale(navigator.language.split(/[@._]/)[0]).maximize().region ?? ""),
  );
  if (wanted && !chosen)
    byId("search-status").textContent =
      `The link asks for “${wanted}”, which is not among these countries.`;
  byId("explorer-simulated").hidden = !data.simulated;
  byId("explorer").hidden = false;

  show().then(() => {
    const map = byId("country-map");
    map.on("plotly_click", ({ points }) => pick(named(points[0].customdata)));
    map.on("plotly_hover", () => map.classList.add("over-country"));
    map.on("plotly_unhover", () => map.classList.remove("over-country"));
    if (wanted && chosen) byId("country-heading").scrollIntoView({ block: "nearest" });

    // Plotly draws for one width and one theme.
    const root = document.documentElement;
    const setting = () => `${map.clientWidth} ${root.dataset.theme}`;
    let drawnFor = setting();
    const redraw = () => {
      if (drawnFor === setting()) return;
      drawnFor = setting();
      showMap();
      if (chosen) showChart();
    };
    new ResizeObserver(redraw).observe(map);
    new MutationObserver(redraw).observe(root, { attributeFilter: ["data-theme"] });
  });
})();
