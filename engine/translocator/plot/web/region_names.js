// Finds where each region's name goes on a map in the browser, in the app and on the page alike.
// It works on the pixels that are in view, so that names follow the zoom. A name always lies in
// its own region: it shrinks and tilts to fit, and is left out if it cannot.

// Regions are found on every second pixel, and at most this many spots are tried in each.
const STEP = 2, MOST_SPOTS = 400
const LEVEL = [0]
const TILTED = [90, 30, -30, 45, -45, 60, -60, 75, -75, 15, -15, 8, -8, 82, -82]
// The ways to write a name, best first. `margin` is the room that it needs on every side. A margin
// below 0 lets the name's top and foot touch the borders.
const WAYS = [
  {size: 13, angles: LEVEL, margin: 16},
  {size: 12, angles: LEVEL, margin: 3},
  {size: 11, angles: LEVEL, margin: 1},
  {size: 11, angles: TILTED, margin: 2},
  {size: 10, angles: LEVEL, margin: 0, isBrief: true},
  {size: 10, angles: TILTED, margin: 0, isBrief: true},
  {size: 9, angles: [...LEVEL, ...TILTED], margin: -1.5, isBrief: true},
]

// Yield each connected region as its value and its pixels, which are x and y in turn.
function* regionsIn(values, width, height) {
  const columns = Math.ceil(width / STEP), rows = Math.ceil(height / STEP)
  const isSeen = new Uint8Array(columns * rows), queue = new Int32Array(2 * columns * rows)
  let value, length
  const visit = (column, row) => {
    if (column < 0 || row < 0 || column >= columns || row >= rows) return
    if (isSeen[row * columns + column] || values[STEP * (row * width + column)] !== value) return
    isSeen[row * columns + column] = 1
    queue[length++] = STEP * column
    queue[length++] = STEP * row
  }
  for (let row = 0; row < rows; row++) for (let column = 0; column < columns; column++) {
    if (isSeen[row * columns + column]) continue
    value = values[STEP * (row * width + column)]
    length = 0
    visit(column, row)
    for (let next = 0; next < length; next += 2) {
      const across = queue[next] / STEP, up = queue[next + 1] / STEP
      visit(across + 1, up)
      visit(across - 1, up)
      visit(across, up + 1)
      visit(across, up - 1)
    }
    yield [value, queue.subarray(0, length)]
  }
}

// Return spots that are spread over a region's pixels, with those nearest its middle first.
function spotsAmong(pixels) {
  const count = pixels.length / 2, middle = [0, 0]
  pixels.forEach((coordinate, i) => { middle[i % 2] += coordinate / count })
  // Steps of the golden ratio never fall into line with the rows of a strip.
  const spots = Array.from({length: Math.min(count, MOST_SPOTS)}, (_, i) => {
    const pixel = count > MOST_SPOTS ? Math.floor(count * (i * 0.6180339887 % 1)) : i
    return [pixels[2 * pixel], pixels[2 * pixel + 1]]
  })
  const distance = ([x, y]) => (x - middle[0]) ** 2 + (y - middle[1]) ** 2
  return spots.sort((a, b) => distance(a) - distance(b))
}

// Return whether `test` holds at points all over a box, which are at most `gap` pixels apart.
function throughout({x, y, angle, halfWidth, halfHeight}, gap, test) {
  const cos = Math.cos(angle), sin = Math.sin(angle)
  const columns = Math.ceil(halfWidth / gap) || 1, rows = Math.ceil(halfHeight / gap) || 1
  for (let i = -columns; i <= columns; i++) for (let j = -rows; j <= rows; j++) {
    const along = halfWidth * i / columns, above = halfHeight * j / rows
    if (!test(Math.round(x + along * cos - above * sin), Math.round(y + along * sin + above * cos)))
      return false
  }
  return true
}

// Return a box that fits, moved to the middle of the room above and below it, and then beside it.
function centred(box, fits) {
  for (const direction of [box.angle + Math.PI / 2, box.angle]) {
    const moved = (by) =>
      ({...box, x: box.x + by * Math.cos(direction), y: box.y + by * Math.sin(direction)})
    const room = (sign) => {
      let by = 0
      while (by < 20 && fits(moved(sign * (by + 1)))) by++
      return by
    }
    box = moved(Math.trunc((room(1) - room(-1)) / 2))
  }
  return box
}

// Return the names of the regions in `values`, which has a whole number for each pixel, by rows
// from the bottom up. `nameOf` gives a value's name, or "" for none. No name covers `clear`, which
// is a pixel's [x, y] or null. The result has `names`, each with its value, text, x, y, angle and
// size, and `isCovered`, which marks the pixels that lie under a name.
export function placeNames(values, width, height, nameOf, font, clear = null) {
  const ruler = document.createElement("canvas").getContext("2d")
  ruler.font = `100px ${font}`
  const isCovered = new Uint8Array(width * height), names = []
  const isInside = (x, y) => x >= 0 && y >= 0 && x < width && y < height
  const isClear = (x, y) => !clear || Math.hypot(x - clear[0], y - clear[1]) > 8

  const placed = (value, name, pixels) => {
    const isFree = (x, y) => isInside(x, y) && isClear(x, y) &&
      values[y * width + x] === value && !isCovered[y * width + x]
    // A name may touch a border, but the map's edge would cut it off.
    const fits = (box) => throughout(box, 4, isFree) &&
      throughout({...box, halfHeight: Math.max(box.halfHeight, 5)}, Infinity, isInside)
    const spots = spotsAmong(pixels)
    for (const {size, angles, margin, isBrief} of WAYS) {
      const text = isBrief ? name.replace(/^\((\d+), (\d+)\)$/, "($1,$2)") : name
      const textWidth = ruler.measureText(text).width * size / 100
      const halfWidth = textWidth / 2 + Math.max(margin, 0), halfHeight = 0.42 * size + margin
      if (4 * halfWidth * halfHeight > STEP ** 2 * pixels.length / 2) continue
      // A single letter is as easy to fit when it is level.
      for (const degrees of text.length > 1 ? angles : LEVEL) for (const [x, y] of spots) {
        const box = {x, y, angle: degrees * Math.PI / 180, halfWidth, halfHeight}
        if (fits(box)) return {...centred(box, fits), value, text, size, textWidth}
      }
    }
  }

  for (const [value, pixels] of regionsIn(values, width, height)) {
    const name = pixels.length > 30 && nameOf(value) && placed(value, nameOf(value), pixels)
    if (!name) continue
    names.push(name)
    const covered = {...name, halfWidth: name.textWidth / 2 + 1, halfHeight: name.size / 2 + 0.5}
    throughout(covered, 0.7, (x, y) => !isInside(x, y) || (isCovered[y * width + x] = 1))
  }
  return {names, isCovered}
}
