// What the app and the page both do with a map's Bokeh chart: measuring along an axis, zooming by
// buttons, and writing the regions' names. An axis has `low`, `high` and `log`.

// These convert between an axis' values and shares of its length.
export const valueAt = ({low, high, log}, share) =>
  log ? low * (high / low) ** share : low + (high - low) * share
export const shareAt = ({low, high, log}, value) =>
  log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low)

// Return the parts of the chart's two axes that are in view.
export const axesInView = (chart) => ["x", "y"].map((side) => ({
  low: chart[`${side}_range`].start,
  high: chart[`${side}_range`].end,
  log: chart[`${side}_scale`].type == "LogScale",
}))

// Return a number, or the nearest that lies within the bounds of a Bokeh range.
export const withinBounds = (range, value) =>
  Math.min(Math.max(value, range.bounds?.[0] ?? -Infinity), range.bounds?.[1] ?? Infinity)

// Magnify the chart about its middle. A `factor` below 1 zooms out.
export function zoomBy(chart, factor) {
  axesInView(chart).forEach((axis, side) => {
    const range = [chart.x_range, chart.y_range][side]
    const [start, end] =
      [-0.5, 0.5].map((to) => withinBounds(range, valueAt(axis, 0.5 + to / factor)))
    range.setv({start, end})
  })
}

// Take the chart out of the keyboard's order, along with the dotted frame that a click would give
// it. No key does anything there.
export function withoutFocus(chart) {
  const surface = Bokeh.index.find_one(chart)?.canvas_view?.events_el
  surface?.removeAttribute("tabindex")
}

// Return "black" or "white", whichever reads better on a colour in Bokeh's 32-bit RGBA.
export function inkOn(pixel) {
  const [red, green, blue] = [0, 8, 16].map((shift) => ((pixel >> shift & 255) / 255) ** 2.2)
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.2 ? "black" : "white"
}

// Return the columns of the chart's source "names", for names that `placeNames` has placed on
// `width` by `height` pixels over `axes`. `styleOf` gives a name's `ink` and any `ground`.
export function nameColumns(placed, axes, width, height, styleOf) {
  // Bokeh fails on a layer of text that has no rows, so there is always one, which is not drawn.
  const names = [...placed, {x: NaN, y: NaN, text: "", angle: 0, size: 12}]
  const styles = [...placed.map(styleOf), {ink: "black"}]
  return {
    x: names.map(({x}) => valueAt(axes[0], (x + 0.5) / width)),
    y: names.map(({y}) => valueAt(axes[1], (y + 0.5) / height)),
    text: names.map(({text}) => text),
    angle: names.map(({angle}) => angle),
    size: names.map(({size}) => `${size}px`),
    ink: styles.map(({ink}) => ink),
    ground: styles.map(({ground}) => ground ?? null),
  }
}
