// Asking the server, which answers with a stream of messages, as `messages.py` writes them.

const ARRAY_TYPES = {
  uint8: Uint8Array, int32: Int32Array, uint32: Uint32Array,
  float32: Float32Array, float64: Float64Array,
}
// A request has this many milliseconds to finish before a newer one cancels it. A slider that is
// being dragged then still gets pictures on its way.
const GRACE = 300

// Yield each message of a response, with its arrays in place.
async function* messagesOf(response) {
  const reader = response.body.getReader()
  let chunk = new Uint8Array()
  // Return the next `count` bytes, or null if the response ends just before them.
  const take = async (count) => {
    const bytes = new Uint8Array(count)
    for (let filled = 0; filled < count;) {
      if (!chunk.length) chunk = (await reader.read()).value
      if (!chunk) return null
      const part = chunk.subarray(0, count - filled)
      bytes.set(part, filled)
      filled += part.length
      chunk = chunk.subarray(part.length)
    }
    return bytes
  }
  for (let length; (length = await take(4));) {
    const text = await take(new DataView(length.buffer).getUint32(0, true))
    const {arrays, ...message} = JSON.parse(new TextDecoder().decode(text))
    for (const [name, type, size] of arrays)
      message[name] = new ARRAY_TYPES[type]((await take(size)).buffer)
    yield message
  }
}

// One kind of request, of which only the latest matters. Cancelling it stops the server's work.
export class Channel {
  #running = null
  #next = null
  #timer

  // `onMessage` gets each message, and whether a newer request is waiting. `onLost` is called if
  // the server cannot be reached.
  constructor(path, onMessage, onLost) {
    Object.assign(this, {path, onMessage, onLost})
  }

  request(fields) {
    this.#next = `${this.path}?${fields}`
    if (!this.#running) return this.#run()
    const {controller, started} = this.#running
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => controller.abort(), started + GRACE - performance.now())
  }

  cancel() {
    this.#next = null
    this.#running?.controller.abort()
  }

  async #run() {
    while (this.#next) {
      const address = this.#next, controller = new AbortController()
      this.#next = null
      this.#running = {controller, started: performance.now()}
      const messages = (async function* () {
        const response = await fetch(address, {signal: controller.signal})
        if (response.ok) yield* messagesOf(response)
        else yield {error: `The app refused this address (error ${response.status}). Try Reset.`}
      })()
      const lost = () => ({done: true, isLost: !controller.signal.aborted})
      let next
      while (!(next = await messages.next().catch(lost)).done && !controller.signal.aborted) {
        try {
          await this.onMessage(next.value, this.#next !== null)
        } catch (error) {
          reportError(error)
        }
      }
      if (next.isLost) this.onLost()
    }
    this.#running = null
  }
}
