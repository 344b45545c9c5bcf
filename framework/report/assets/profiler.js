// The profiler: sliders for variables and prices, and the measures that the metamodel predicts for them.
// framework/kinds/policy/report/profiler.py writes its data. Users' names only ever become text nodes and Map keys.
widgets.profiler = (() => {
  const STEPS = 72; // along each curve
  const WIDE_BAND = 0.02; // as in the contours

  // Formulas, as in modules/expressions/arithmetic.py: a test yields 1 or 0, and what is undefined stays so.
  const test = (holds) => (...xs) => (xs.some(Number.isNaN) ? NaN : Number(holds(...xs)));
  const choose = (condition, then, otherwise) => (Number.isNaN(condition) ? NaN : condition !== 0 ? then : otherwise);
  const folded = (step) => (...xs) => xs.reduce((a, b) => step(a, b));
  const operations = {
    "+": folded((a, b) => a + b),
    "*": folded((a, b) => a * b),
    "/": (a, b) => a / b,
    "**": (a, b) => (a === 1 ? 1 : a ** b),
    negate: (a) => -a,
    min: Math.min,
    max: Math.max,
    abs: Math.abs,
    sqrt: Math.sqrt,
    exp: Math.exp,
    log: Math.log,
    "<": test((a, b) => a < b),
    "<=": test((a, b) => a <= b),
    ">": test((a, b) => a > b),
    ">=": test((a, b) => a >= b),
    "==": test((a, b) => a === b),
    "!=": test((a, b) => a !== b),
    not: test((a) => a === 0),
    and: folded((a, b) => choose(a, choose(b, 1, 0), 0)),
    or: folded((a, b) => choose(a, 1, choose(b, 1, 0))),
    if: choose,
  };

  function evaluate(tree, values) {
    if (!Array.isArray(tree)) return typeof tree === "string" ? values.get(tree) : tree;
    return operations[tree[0]](...tree.slice(1).map((operand) => evaluate(operand, values)));
  }

  // The metamodel, as in modules/metamodel/. Each quantity is a Gaussian process on coded variables.
  const TREND = 4;
  const BLUR = 0.05;
  const JITTER = 1e-11;
  const dot = (a, b) => a.reduce((sum, x, j) => sum + x * b[j], 0);

  function processOf(model, data) {
    const { powers, lengths, smooth, rough, nugget } = data.kernel;
    const coded = (row) =>
      model.inputs.map(({ low, high, shift }, j) => {
        const scaled = (x) => (shift === null ? x : ((x + shift) / (high + shift)) ** powers[j]);
        return (scaled(row[j]) - scaled(low)) / (scaled(high) - scaled(low)) - 0.5;
      });
    const squared = (a, b, over) => a.reduce((sum, x, j) => sum + ((x - b[j]) / (over ? over[j] : 1)) ** 2, 0);
    const between = (a, b) => {
      const square = squared(a, b, lengths);
      return TREND * (1 + dot(a, b)) + smooth / (1 + square) ** 2 + rough * Math.exp(-Math.sqrt(square));
    };
    const rows = data.weights.length ? model.rows.map(coded) : [];
    const factor = []; // Cholesky's, row by row
    const solved = (values, count) => {
      for (let i = 0; i < count; i++) {
        const line = factor[i];
        let left = values[i];
        for (let k = 0; k < i; k++) left -= line[k] * values[k];
        values[i] = left / line[i];
      }
      return values;
    };
    const factorize = () =>
      rows.forEach((row, i) => {
        const line = solved(Float64Array.from({ length: i + 1 }, (_, k) => (k < i ? between(row, rows[k]) : 0)), i);
        line[i] = Math.sqrt(Math.max(between(row, row) * (1 + JITTER) + data.noise[i] + nugget - dot(line, line), nugget));
        factor.push(line);
      });
    const quantity = (response) => {
      const { centre, spread, offset, floor } = data.scale;
      const value = centre + spread * response;
      return Math.max(offset === null ? value : Math.exp(Math.min(value, 700)) - offset, floor ?? -Infinity);
    };
    // The quantity at a row, and with `reach` that many standard errors below and above it.
    return (row, reach) => {
      let [mean, variance] = [0, data.least_error ** 2];
      if (rows.length) {
        const here = coded(row);
        const covariances = Float64Array.from(rows, (other) => between(here, other));
        const correction = data.correction / (1 + 4 * squared(here, coded(model.anchor)));
        mean = dot(covariances, data.weights) + correction;
        if (reach) {
          if (!factor.length) factorize();
          const explained = solved(covariances, rows.length);
          const weights = rows.map((other) => 1 / (BLUR ** 2 + squared(here, other)) ** 2);
          const missed = dot(weights, data.misses) / weights.reduce((a, b) => a + b);
          variance += Math.max(between(here, here) - dot(explained, explained), 0) + nugget + missed + correction ** 2;
        }
      }
      return [0, -reach, reach].map((errors) => quantity(mean + errors * Math.sqrt(variance)));
    };
  }

  const namesIn = (tree) => (Array.isArray(tree) ? tree.slice(1).flatMap(namesIn) : typeof tree === "string" ? [tree] : []);

  // Returns the function from a row and prices to the responses' readings, with their bands if `banded`.
  function predictorOf(data) {
    const model = data.metamodel;
    const read = new Set(data.responses.flatMap(({ formula, limit }) => [...namesIn(formula), ...namesIn(limit?.formula)]));
    const quantities = model.quantities
      .map((one, position) => ({ name: one.name, position, at: processOf(model, one) }))
      .filter(({ name }) => read.has(name));
    const remembered = new Map(); // a new price needs no quantity worked out again

    function endsAt(values, banded) {
      const row = model.inputs.map(({ name }) => values.get(name));
      const key = `${banded} ${row}`;
      if (remembered.size > 5000) remembered.clear();
      if (!remembered.has(key)) remembered.set(key, quantities.map(({ at }) => at(row, banded ? data.standard_errors : 0)));
      return remembered.get(key);
    }

    // Each quantity is moved to each end of its own band, and those changes are added with their correlations.
    function band(formula, values, value, ends) {
      const changes = quantities.map(({ name }, i) => {
        const [lowered, raised] = [1, 2].map((end) => evaluate(formula, values.set(name, ends[i][end])) - value);
        values.set(name, ends[i][0]);
        const way = raised >= lowered ? 1 : -1;
        return [way * Math.min(lowered, raised, 0), way * Math.max(lowered, raised, 0)];
      });
      const combined = (side) => {
        const own = changes.map((change) => change[side] || 0);
        if (own.some((change) => Math.abs(change) === Infinity)) return Infinity;
        const correlated = quantities.map((one) => dot(own, quantities.map((other) => model.correlations[one.position][other.position])));
        return Math.sqrt(Math.max(dot(own, correlated), 0));
      };
      return [value - combined(0), value + combined(1)];
    }

    return (row, prices, banded) => {
      const values = new Map(data.constants);
      data.variables.forEach((variable, j) => values.set(variable.name, row[j]));
      data.prices.forEach((price, j) => values.set(price.name, prices[j]));
      for (const [name, tree] of data.parameters) if (!values.has(name)) values.set(name, evaluate(tree, values));
      const ends = endsAt(values, banded);
      quantities.forEach(({ name }, i) => values.set(name, ends[i][0]));
      return data.responses.map(({ formula, limit, floor, ceiling }) => {
        const within = (x) => Math.min(Math.max(x, floor ?? -Infinity), ceiling ?? Infinity);
        const [exact, bound] = [evaluate(formula, values), limit && evaluate(limit.formula, values)];
        const [value, low, high] = [exact, ...(banded ? band(formula, values, exact, ends) : [NaN, NaN])].map(within);
        return { value, low, high, bound, excess: limit ? (limit.at_most ? value - bound : bound - value) : -Infinity };
      });
    };
  }

  function number(x, digits = 4) {
    if (!Number.isFinite(x)) return Number.isNaN(x) ? "–" : x > 0 ? "∞" : "-∞";
    const size = Math.abs(x);
    if (size >= 10 ** (digits - 1) && size < 1e12) return Math.round(x).toLocaleString("en-US");
    const short = Number(x.toPrecision(digits));
    return size && (size < 1e-4 || size >= 1e12) ? short.toExponential().replace("+", "") : String(short);
  }

  function amount(response, x, digits = 4) {
    if (!response.share || !(x >= 0 && x <= 1)) return number(x, digits);
    return `${number(100 * x, x < 1 ? Math.min(Math.max(digits, Math.ceil(-Math.log10(1 - x)) + 1), 14) : 4)} %`;
  }

  function add(parent, tag, className, text) {
    const element = parent.appendChild(document.createElement(tag));
    if (className) element.className = className;
    if (text !== undefined) element.textContent = text;
    return element;
  }

  function draw(parent, tag, attributes) {
    const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }

  const share = ({ low, high, log }, x) => (log ? Math.log(x / low) / Math.log(high / low) : (x - low) / (high - low));

  function at({ low, high, log, integer }, part) {
    const x = part <= 0 ? low : part >= 1 ? high : log ? low * (high / low) ** part : low + part * (high - low);
    return integer ? Math.round(x) : x;
  }

  // A slider and a box for the same number. Returns the function that sets both.
  function control(parent, source, changed) {
    const head = add(parent, "label", "head");
    add(head, "span", "", source.name);
    const box = Object.assign(add(head, "input"), { type: "number", step: source.integer ? 1 : "any" });
    const steps = source.integer ? source.high - source.low : 1000;
    const slider = Object.assign(add(parent, "input"), { type: "range", min: 0, max: steps });
    slider.setAttribute("aria-label", source.name);
    const within = (x) => Math.min(Math.max(source.integer ? Math.round(x) : x, source.low), source.high);
    const show = (x) => {
      box.value = Number(x.toPrecision(source.integer ? 15 : 6));
      slider.value = Math.round(steps * share(source, x));
      slider.setAttribute("aria-valuetext", box.value);
    };
    const set = (x) => (show(x), changed(x));
    const digits = 4 + Math.max(0, Math.round(Math.log10(Math.abs(source.high) / (source.high - source.low))));
    slider.addEventListener("input", () => {
      const x = at(source, slider.value / steps);
      set(within(source.integer ? x : Number(x.toPrecision(Math.min(digits, 15)))));
    });
    box.addEventListener("change", () => set(within(Number.isFinite(box.valueAsNumber) ? box.valueAsNumber : source.value)));
    return show;
  }

  // The range to draw a response in: all of it, unless its far ends would flatten what lies near the present value.
  function scaleOf(response, readings, now) {
    const known = readings.map((one) => one.value).filter(Number.isFinite);
    const marks = [now.value, ...(response.limit ? [now.bound] : [])].filter(Number.isFinite);
    const gaps = known.map((x) => Math.abs(x - marks[0])).sort((a, b) => a - b);
    const reach = Math.max(1.5 * Math.abs(response.share ? 1 - marks[0] : marks[0]), gaps[gaps.length >> 1]) || Infinity;
    const low = Math.min(...marks, Math.max(Math.min(...known), Math.min(...marks) - reach) || 0);
    const high = Math.max(...marks, Math.min(Math.max(...known), Math.max(...marks) + reach) || 0);
    return { low, high, y: (x) => (high > low ? Math.min(Math.max(92 - (84 * (x - low)) / (high - low), -500), 600) : 50) };
  }

  function plot(panel, line, index, scale, here, now, broken) {
    const { svg, high, low, response } = panel;
    svg.replaceChildren();
    const path = (part) =>
      line
        .map((point, i) => {
          const usable = (j) => line[j] && Number.isFinite(line[j].readings[index][part]);
          return usable(i) ? `${usable(i - 1) ? "L" : "M"}${point.x},${scale.y(point.readings[index][part])}` : "";
        })
        .join("");
    const shade = (className, marked) => {
      const edge = (i, j) => (line[i].x + (line[j] ?? line[i]).x) / 2;
      const d = line.map((point, i) => (marked(point) ? `M${edge(i, i - 1)},0V100H${edge(i, i + 1)}V0Z` : "")).join("");
      draw(svg, "path", { class: className, d });
    };
    shade("barred-area", broken);
    if (response.limit) draw(svg, "path", { class: "limit", d: path("bound") });
    const known = line.filter(({ readings }) => readings[index].low <= readings[index].high);
    const edge = (part) => known.map(({ x, readings }) => `${x},${scale.y(readings[index][part])}`);
    if (known.length) draw(svg, "path", { class: "band", d: `M${[...edge("low"), ...edge("high").reverse()].join("L")}Z` });
    draw(svg, "path", { class: "curve", d: path("value") });
    draw(svg, "path", { class: "here", d: `M${here},0V100` });
    if (Number.isFinite(now.value)) draw(svg, "path", { class: "dot", d: `M${here},${scale.y(now.value)}h0.001` });
    [high.textContent, low.textContent] = [scale.high, scale.low].map((x) => amount(response, x, 3));
  }

  return (element, data) => {
    const start = (sources) => sources.map((source) => source.value);
    let [row, prices] = [start(data.variables), start(data.prices)];
    const predict = predictorOf(data);
    const chosen = predict(row, prices, false);
    // The chosen policy may pass a constraint on the variables by rounding, and is not shown as breaking it.
    const allowed = chosen.map(({ excess }) => (data.feasible && excess > 0 ? excess : 0));
    const isBroken = ({ excess, bound }, i) => !(excess <= allowed[i] + 1e-9 * Math.abs(bound ?? 0));
    element.classList.add("profiler");

    const top = add(element, "div", "readings");
    const list = add(top, "dl", "tiles");
    const notes = (parent) => ({ band: add(parent, "p"), note: add(parent, "p") });
    const tiles = data.responses.map((response) => {
      const tile = add(list, "div");
      add(tile, "dt", "", response.label);
      return { tile, value: add(tile, "dd"), ...notes(add(tile, "dd", "note")) };
    });
    const status = add(top, "p", "status");
    const verdict = add(status, "span");
    verdict.setAttribute("role", "status");
    const reset = add(status, "button", "", "Reset");

    const cards = add(element, "div", "cards");
    const variables = data.variables.map((variable, j) => {
      const card = add(cards, "div", "card");
      const frame = add(card, "div", "panels");
      const panels = data.responses.map((response) => {
        if (!response.drawn) return null;
        const panel = add(frame, "div", "panel");
        add(panel, "div", "title", response.label);
        const area = add(panel, "div", "area");
        const svg = draw(area, "svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" });
        const [high, low] = [add(area, "span", "high"), add(area, "span", "low")];
        const ends = add(area, "div", "ends");
        for (const part of [0, 0.5, 1]) add(ends, "span", "", number(at(variable, part), 3));
        return { svg, high, low, response };
      });
      return { panels, show: control(card, variable, (x) => ((row[j] = x), update())) };
    });
    const priced = add(element, "div", "cards prices");
    const showPrices = data.prices.map((price, j) => control(add(priced, "div", "card"), price, (x) => ((prices[j] = x), update())));
    const key = add(element, "p", "key");
    if (data.metamodel.inputs.length) key.append("Blue: the 95 % band. ");
    if (variables.length && data.responses.some((response) => response.limit)) key.append("Red: a constraint is broken.");

    function lineAlong(j) {
      const variable = data.variables[j];
      const xs = [row[j], ...Array.from({ length: STEPS + 1 }, (_, i) => at(variable, i / STEPS))];
      const points = [...new Set(xs)].sort((a, b) => a - b);
      // A band costs far more than a value, so with many curves it is worked out at fewer points, and spread between.
      const every = points.length < 20 ? 1 : Math.min(data.variables.length, 6);
      const isBanded = (i) => i % every === 0 || i === points.length - 1;
      const line = points.map((x, i) => ({
        x: 100 * share(variable, x),
        readings: predict(row.map((y, k) => (k === j ? x : y)), prices, isBanded(i)),
      }));
      line.forEach(({ readings }, i) => {
        if (isBanded(i)) return;
        const [first, last] = [i - (i % every), Math.min(i - (i % every) + every, line.length - 1)];
        readings.forEach((reading, r) => {
          const [before, after, part] = [line[first].readings[r], line[last].readings[r], (i - first) / (last - first)];
          for (const end of ["low", "high"]) {
            reading[end] = reading.value + (1 - part) * (before[end] - before.value) + part * (after[end] - after.value);
          }
        });
      });
      return line;
    }

    function update() {
      const now = predict(row, prices, true);
      data.responses.forEach((response, i) => {
        const [reading, { tile, value, band, note }] = [now[i], tiles[i]];
        const before = chosen[i].value;
        const change = response.share ? reading.value - before : (reading.value - before) / Math.abs(before);
        value.textContent = amount(response, reading.value);
        Object.assign(value.dataset, { value: reading.value, low: reading.low, high: reading.high });
        const [low, high] = [reading.low, reading.high].map((x) => amount(response, x));
        band.textContent = low === high ? "" : `95 % band ${low} to ${high}`;
        tile.classList.toggle("broken", isBroken(reading, i));
        tile.style.display = response.drawn || isBroken(reading, i) ? "" : "none";
        if (response.limit) {
          const side = response.limit.at_most ? ["over", "at most"] : ["under", "at least"];
          note.textContent = `${isBroken(reading, i) ? `${side[0]} the limit of` : side[1]} ${amount(response, reading.bound)}`;
        } else {
          const moved = `${change > 0 ? "+" : ""}${number(100 * change, 2)} ${response.share ? "points" : "%"} on the chosen policy`;
          note.textContent = reading.value === before ? "the chosen policy" : Number.isFinite(change) ? moved : "";
        }
      });
      const [{ value, low, high }, { share: isShare }] = [now[0], data.responses[0]];
      const doubt = (high - low) / 2 / Math.abs(isShare ? 1 - value : value);
      const isUnsure = now.some((one, i) => !isBroken(one, i) && one.low < one.bound && one.bound < one.high);
      const sentences = doubt > 0 ? [`The first figure is known to ±${number(100 * doubt, 2)} % here.`] : [];
      if (doubt > WIDE_BAND) sentences.push("That is only a rough guide.");
      if (isUnsure && now.some((one, i) => one.value !== chosen[i].value)) sentences.push("A limit lies within its band, so this policy is not shown to be safe.");
      verdict.textContent = sentences.join(" ");
      status.classList.toggle("rough", sentences.length > 1);

      const lines = data.variables.map((_, j) => lineAlong(j));
      data.responses.forEach((response, i) => {
        if (!response.drawn) return;
        const scale = scaleOf(response, lines.flat().map((point) => point.readings[i]), now[i]);
        variables.forEach(({ panels }, j) => {
          const here = 100 * share(data.variables[j], row[j]);
          plot(panels[i], lines[j], i, scale, here, now[i], (point) => point.readings.some(isBroken));
        });
      });
    }

    function restart() {
      [row, prices] = [start(data.variables), start(data.prices)];
      variables.forEach(({ show }, j) => show(row[j]));
      showPrices.forEach((show, j) => show(prices[j]));
      update();
    }

    reset.addEventListener("click", restart);
    restart();
  };
})();
