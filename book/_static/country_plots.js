// The colours of "How much has my country warmed?", and its chart, which Plotly draws.
const countryPlots = (() => {
  // ColorBrewer's red and blue, as in the book's other maps.
  const COLD = ["#053061", "#2166ac", "#4393c3", "#92c5de", "#d1e5f0"];
  const WARM = ["#fddbc7", "#f4a582", "#d6604d", "#b2182b", "#67001f"];
  const COLOURS = [...COLD, "#f7f7f7", ...WARM];
  const CONFIG = { displayModeBar: false, scrollZoom: false, doubleClick: false, showTips: false };

  // Plotly cannot read the style sheet's variables, which follow the light or dark theme.
  function look(element) {
    const style = getComputedStyle(element);
    const colour = (name) => style.getPropertyValue(`--explorer-${name}`).trim();
    const font = { family: style.fontFamily, size: 12, color: colour("muted") };
    const layout = {
      width: element.clientWidth,
      height: element.clientHeight,
      font,
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      showlegend: false,
      dragmode: false,
      hoverlabel: {
        align: "left",
        bgcolor: colour("paper"),
        bordercolor: colour("rule"),
        font: { ...font, size: 13, color: colour("ink") },
      },
    };
    return { colour, layout };
  }

  // The colour of a value on the scale from -limit to limit, as CSS.
  function colourOf(value, limit) {
    const place = (Math.max(-1, Math.min(1, value / limit)) + 1) * COLD.length;
    const below = Math.min(Math.floor(place), COLOURS.length - 2);
    const share = 100 * (place - below);
    return `color-mix(in srgb, ${COLOURS[below + 1]} ${share}%, ${COLOURS[below]})`;
  }

  const scale = COLOURS.map((colour, i) => [i / (COLOURS.length - 1), colour]);

  // Stripes, the curve in its band, and the stations, on one axis of years.
  function chart(element, { rows, line, baseline, stations, describe }) {
    const { colour, layout } = look(element);
    const x = rows.map((row) => row.year);
    const firm = rows.map((row) => (row.thin ? null : row.anomaly));
    // The dotted curve runs on to the nearest firm year, so that the two join.
    const thin = rows.map((row, i) => {
      return [rows[i - 1], row, rows[i + 1]].some((each) => each?.thin) ? row.anomaly : null;
    });
    const quiet = { mode: "lines", hoverinfo: "skip" };
    const traces = [
      {
        type: "heatmap",
        name: "stripes",
        yaxis: "y3",
        x,
        z: [firm],
        colorscale: scale,
        zmid: 0,
        showscale: false,
        hoverinfo: "skip",
      },
      {
        ...quiet,
        name: "band",
        ...band(rows),
        fill: "toself",
        fillcolor: colour("band"),
        line: { width: 0 },
      },
      {
        ...quiet,
        name: "thin",
        x,
        y: thin,
        line: { color: colour("muted"), width: 1, dash: "2px,2px" },
      },
      { ...quiet, name: "curve", x, y: firm, line: { color: colour("ink"), width: 1.4 } },
      {
        ...quiet,
        name: "trend",
        x: [],
        y: [],
        ...line,
        line: { color: colour("trend"), width: 2.5 },
      },
      {
        name: "labels",
        mode: "markers",
        x,
        y: rows.map((row) => row.anomaly),
        marker: { opacity: 0 },
        text: rows.map(describe),
        hovertemplate: "%{text}<extra></extra>",
      },
      {
        ...quiet,
        name: "stations",
        yaxis: "y2",
        x,
        y: rows.map((row) => row.n_stations),
        fill: "tozeroy",
        fillcolor: colour("stations"),
        line: { shape: "hvh", width: 0 },
      },
    ];
    const axis = { fixedrange: true, gridcolor: colour("grid"), zerolinecolor: colour("rule") };
    const most = Math.max(1, ...rows.map((row) => row.n_stations));
    const title = (text, y) => ({
      text,
      font: { color: colour("ink"), size: 12.5 },
      ...{ xref: "paper", x: 0, xanchor: "left", yref: "paper", y, yanchor: "bottom" },
      showarrow: false,
    });
    return Plotly.react(
      element,
      traces,
      {
        ...layout,
        margin: { l: most > 999 ? 46 : 32, r: 4, t: 22, b: 26 },
        hovermode: "x unified",
        xaxis: {
          ...axis,
          anchor: "y2",
          range: [x[0] - 0.5, x.at(-1) + 0.5],
          showgrid: false,
          ticks: "outside",
          tickcolor: colour("rule"),
          tickangle: 0,
          spikecolor: colour("muted"),
          spikethickness: -1,
        },
        yaxis3: { ...axis, domain: [0.86, 1], visible: false },
        yaxis: { ...axis, domain: [0.21, 0.785], tickformat: "+~r", labelalias: { "+0": "0" } },
        yaxis2: {
          ...axis,
          domain: [0, 0.125],
          range: [0, 1.05 * most],
          tickvals: [0, most],
          tickformat: ",",
        },
        annotations: [
          title("Warming stripes", 1),
          title(`Anomaly from ${baseline} (°C)`, 0.785),
          title(stations, 0.13),
        ],
      },
      CONFIG,
    );
  }

  // One closed outline for each unbroken run of years.
  function band(rows) {
    const runs = [[]];
    for (const row of rows) {
      if (row.anomaly === null || row.uncertainty === null) runs.push([]);
      else runs.at(-1).push(row);
    }
    const edge = (run, sign) => run.map((row) => [row.year, row.anomaly + sign * row.uncertainty]);
    const points = runs.flatMap((run) => [
      ...edge(run, 1),
      ...edge(run, -1).reverse(),
      [null, null],
    ]);
    return { x: points.map(([year]) => year), y: points.map(([, value]) => value) };
  }

  return { chart, colourOf };
})();
