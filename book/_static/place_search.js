// Finding a country, a state or a city by name. `plain` follows `tempcore.sphere.names.plain`.
function placeSearch(places) {
  const MOST_OFFERED = 40;
  // How well a name fits. Up to `HOLDS` it is only a guess, which Enter must not take unasked.
  const [FAR_FETCHED, HOLDS, OTHER_STARTS, STARTS, IS_OTHER, IS] = [1, 2, 3, 4, 6, 7];
  // A town yields to a place with a curve whose name fits about as well.
  const TOWN_YIELDS = 1.5;
  const UNSPLIT = {
    ø: "o",
    ł: "l",
    đ: "d",
    ð: "d",
    ı: "i",
    ħ: "h",
    æ: "ae",
    œ: "oe",
    þ: "th",
    ß: "ss",
  };

  const plain = (text) =>
    text
      .toLowerCase()
      .normalize("NFKD")
      .replace(/[øłđðıħæœþß]/g, (letter) => UNSPLIT[letter])
      .replace(/&/g, " and ")
      .replace(/\bst[. _-](?=.)/g, "saint ")
      .replace(/[.'‘’ʻ\u0300-\u036f]/g, "")
      .split(/[^\p{L}\p{N}]+/u)
      .filter((word) => word && word !== "the")
      .join(" ");

  // An entry is a place, or a `town` without a curve of its own that stands for its place.
  const own = places.map((place) => ({
    place,
    names: [place.name, ...(place.kind === "city" ? [] : [place.code]), ...place.aliases].map(
      plain,
    ),
  }));
  const namesOf = new Map(own.map(({ place, names }) => [place.code, names]));
  const holders = (codes) =>
    codes.flatMap((code) => [...(namesOf.get(code) ?? []), plain(code.slice(3))]);
  for (const entry of own) entry.within = holders(entry.place.within);
  const towns = places.flatMap((place) => {
    const within = holders([place.code, ...place.within]);
    return place.towns.map((town) => ({ place, town, names: [plain(town)], within }));
  });
  const entries = [...own, ...towns];

  function fit({ place, names }, wanted) {
    if (names[0] === wanted) return IS;
    if (names.includes(wanted)) return IS_OTHER;
    if (names[0].startsWith(wanted)) return STARTS;
    // A city's other names are many, and some are far-fetched.
    if (names.some((name) => name.startsWith(wanted)))
      return place.kind === "city" ? FAR_FETCHED : OTHER_STARTS;
    const usual = place.kind === "city" ? names.slice(0, 1) : names;
    return usual.some((name) => name.includes(` ${wanted}`)) ? HOLDS : 0;
  }

  // The share of their pairs of neighbouring letters that two words have in common.
  function likeness(a, b) {
    const pairs = (word) => new Set([...` ${word}`].map((_, i) => ` ${word} `.slice(i, i + 2)));
    const [ours, theirs] = [pairs(a), pairs(b)];
    return (2 * [...ours].filter((pair) => theirs.has(pair)).length) / (ours.size + theirs.size);
  }

  const ranked = (some, score) =>
    some
      .map((entry) => ({ ...entry, points: score(entry) }))
      .filter(({ points }) => points > 0)
      .sort((a, b) => b.points - a.points);

  // The entries that `NAME` or `NAME, WHERE` fits, the best first.
  function fitting(text) {
    const [name, ...where] = text.split(/[,(]/).map(plain);
    const liesThere = ({ within }) =>
      where.every((part) => !part || within.some((each) => each.startsWith(part)));
    const score = (wanted) => (entry) => fit(entry, wanted) - (entry.town ? TOWN_YIELDS : 0);
    const whole = ranked(entries, score(plain(text)));
    return whole.length || !name ? whole : ranked(entries.filter(liesThere), score(name));
  }

  return {
    // The entries to offer, which are `sure` unless even the best is a guess.
    search(text) {
      if (!plain(text)) return own.filter(({ place }) => place.kind === "country");
      const found = fitting(text).slice(0, MOST_OFFERED);
      const [best, next] = found.map(({ points }) => points);
      // "Korea" begins another name of two countries.
      if (best > HOLDS && !(best === OTHER_STARTS && next === best))
        return found
          .filter(({ points }) => points > FAR_FETCHED)
          .map((x) => ({ ...x, sure: true }));
      if (found.length) return found;
      const [name, where] = text.split(/[,(]/).map(plain);
      const holder = where ? ranked(own, (entry) => fit(entry, where) - STARTS) : [];
      const alike = ranked(own, ({ names }) => likeness(name, names[0]) - 0.45);
      return (holder.length ? holder : alike).slice(0, 5);
    },
    // The place that has just this code or name, if any.
    named: (text) =>
      places.find(({ code }) => code === text) ??
      fitting(text).find(({ points }) => points >= IS_OTHER)?.place,
  };
}
