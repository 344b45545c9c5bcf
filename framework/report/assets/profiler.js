// The profiler: sliders for variables and prices, and the measures that the response surfaces predict for them.
// framework/kinds/policy/report/profiler.py writes its data. Users' names only ever become text nodes and Map keys.
widgets.profiler = (() => {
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

  // Surface.as_data, in modules/regression/surface.py, gives the formula.
  function onSurface(surface, row) {
    const u = surface.inputs.map((c, j) => ((c.shift === null ? row[j] : Math.log(row[j] + c.shift)) - c.centre) / c.half);
    let sum = 0;
    surface.powers.forEach((powers, k) => {
      sum += powers.reduce((term, power, j) => (power ? term * u[j] ** power : term), surface.coefficients[k]);
    });
    surface.centres.forEach((centre, k) => {
      sum += surface.weights[k] / centre.reduce((total, c, j) => total + (surface.sharpness[j] * (u[j] - c)) ** 2, 1);
    });
    const y = surface.exponential ? surface.sign * (Math.exp(Math.min(sum, 700)) - surface.offset) : sum;
    const [factor, offset] = surface.correction;
    return factor * Math.min(Math.max(y, surface.floor ?? -Infinity), surface.ceiling ?? Infinity) + offset;
  }

  function predict(data, row, prices) {
    const values = new Map(data.constants);
    data.variables.forEach((variable, j) => values.set(variable.name, row[j]));
    data.prices.forEach((price, j) => values.set(price.name, prices[j]));
    for (const [name, tree] of data.parameters) if (!values.has(name)) values.set(name, evaluate(tree, values));
    const layer = data.layers.find(({ low, high }) => row.every((x, j) => x >= low[j] && x <= high[j]));
    for (const surface of (layer ?? data.layers.at(-1))?.surfaces ?? []) values.set(surface.name, onSurface(surface, row));
    const readings = data.responses.map(({ formula, limit }) => {
      const [value, bound] = [evaluate(formula, values), limit && evaluate(limit.formula, values)];
      return { value, bound, excess: limit ? (limit.at_most ? value - bound : bound - value) : -Infinity };
    });
    return { readings, layer, trusted: !data.layers.length || Boolean(layer?.trusted) };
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
    const path = (kept, part) =>
      line
        .map((point, i) => {
          const usable = (j) => line[j] && kept(j) && Number.isFinite(line[j].readings[index][part]);
          return usable(i) ? `${usable(i - 1) ? "L" : "M"}${point.x},${scale.y(point.readings[index][part])}` : "";
        })
        .join("");
    const shade = (className, marked) => {
      const edge = (i, j) => (line[i].x + (line[j] ?? line[i]).x) / 2;
      const d = line.map((point, i) => (marked(point) ? `M${edge(i, i - 1)},0V100H${edge(i, i + 1)}V0Z` : "")).join("");
      draw(svg, "path", { class: className, d });
    };
    const isRough = (point) => point !== undefined && (!point.trusted || response.roughness > 0);
    shade("rough-area", isRough);
    shade("barred-area", broken);
    if (response.limit) draw(svg, "path", { class: "limit", d: path(() => true, "bound") });
    draw(svg, "path", { class: "curve rough", d: path((i) => [i - 1, i, i + 1].some((j) => isRough(line[j])), "value") });
    draw(svg, "path", { class: "curve", d: path((i) => !isRough(line[i]), "value") });
    draw(svg, "path", { class: "here", d: `M${here},0V100` });
    if (Number.isFinite(now.value)) draw(svg, "path", { class: "dot", d: `M${here},${scale.y(now.value)}h0.001` });
    [high.textContent, low.textContent] = [scale.high, scale.low].map((x) => amount(response, x, 3));
  }

  return (element, data) => {
    const start = (sources) => sources.map((source) => source.value);
    let [row, prices] = [start(data.variables), start(data.prices)];
    const chosen = predict(data, row, prices).readings;
    // A confirmed policy may lie over a limit by less than its interval, and is not shown as breaking it.
    const allowed = chosen.map(({ excess }) => (data.feasible && excess > 0 ? excess : 0));
    const isBroken = ({ excess, bound }, i) => !(excess <= allowed[i] + 1e-9 * Math.abs(bound ?? 0));
    element.classList.add("profiler");

    const top = add(element, "div", "readings");
    const list = add(top, "dl", "tiles");
    const tiles = data.responses.map((response) => {
      const tile = add(list, "div");
      add(tile, "dt", "", response.label);
      return { tile, value: add(tile, "dd"), note: add(tile, "dd", "note") };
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
    if (data.layers.some((layer) => !layer.trusted) || data.responses.some((response) => response.roughness)) {
      key.append("Grey, with a dashed curve: the surfaces are only a rough guide there. ");
    }
    if (variables.length && data.responses.some((response) => response.limit)) key.append("Red: a constraint is broken.");

    function lineAlong(j) {
      const variable = data.variables[j];
      const xs = [row[j], ...Array.from({ length: 49 }, (_, i) => at(variable, i / 48))];
      for (const { low, high } of data.layers) xs.push(...[0, 0.25, 0.5, 0.75].map((p) => low[j] + p * (high[j] - low[j])), high[j]);
      const points = [...new Set(variable.integer ? xs.map(Math.round) : xs)].sort((a, b) => a - b);
      return points.map((x) => ({ x: 100 * share(variable, x), ...predict(data, row.map((y, i) => (i === j ? x : y)), prices) }));
    }

    function update() {
      const now = predict(data, row, prices);
      data.responses.forEach((response, i) => {
        const [reading, { tile, value, note }] = [now.readings[i], tiles[i]];
        const before = chosen[i].value;
        const change = response.share ? reading.value - before : (reading.value - before) / Math.abs(before);
        value.textContent = amount(response, reading.value);
        value.dataset.value = reading.value;
        tile.classList.toggle("broken", isBroken(reading, i));
        tile.style.display = response.drawn || isBroken(reading, i) ? "" : "none";
        if (response.limit) {
          const side = response.limit.at_most ? ["over", "at most"] : ["under", "at least"];
          note.textContent = `${isBroken(reading, i) ? `${side[0]} the limit of` : side[1]} ${amount(response, reading.bound)}`;
        } else {
          const moved = `${change > 0 ? "+" : ""}${number(100 * change, 2)} ${response.share ? "points" : "%"} on the chosen policy`;
          note.textContent = reading.value === before ? "the chosen policy" : Number.isFinite(change) ? moved : "";
          if (response.roughness) note.append(" (a rough fit)");
        }
      });
      const error = now.layer?.error ? ` They err by about ${number(100 * now.layer.error, 2)} % there.` : "";
      if (!data.layers.length) verdict.textContent = "";
      else if (!now.layer) verdict.textContent = "Not to be trusted: no policy was simulated this far out.";
      else verdict.textContent = (now.trusted ? "The surfaces are trusted at this policy." : "Not to be trusted: the surfaces are only rough at this policy.") + error;
      status.classList.toggle("rough", !now.trusted);

      const lines = data.variables.map((_, j) => lineAlong(j));
      data.responses.forEach((response, i) => {
        if (!response.drawn) return;
        const scale = scaleOf(response, lines.flat().map((point) => point.readings[i]), now.readings[i]);
        variables.forEach(({ panels }, j) => {
          const here = 100 * share(data.variables[j], row[j]);
          plot(panels[i], lines[j], i, scale, here, now.readings[i], (point) => point.readings.some(isBroken));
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
