// The daemon's REST API. Every failure is a Problem, apart from an abort.

const SILENCE_MS = 8000;

export class Problem extends Error {
  constructor(code, detail, retryAfter = 0) {
    super(detail);
    this.code = code;
    this.retryAfter = retryAfter;
  }
}

const unreachable = () => new Problem("unreachable", "The daemon does not answer; check that it is running.");

/** A template tag: path`/users/${id}` keeps the id inside its own segment. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

export class Api {
  #token;

  constructor(token) {
    this.#token = token;
  }

  get(url, signal) {
    return this.send("GET", url, undefined, signal);
  }

  /** Resolves with the reply's JSON, with its headers if it has no content, or else with a Blob. */
  async send(method, url, body, signal) {
    try {
      const response = await this.#open(method, url, body, signal);
      if (response.status === 204) return response.headers;
      const isJson = response.headers.get("Content-Type") === "application/json";
      return await (isJson ? response.json() : response.blob());
    } catch (error) {
      signal?.throwIfAborted();
      throw error instanceof Problem ? error : unreachable();
    }
  }

  /**
   * Calls `listeners.open` once the stream is live, then each event's listener by its name, and always ends
   * by throwing. EventSource cannot send a token.
   */
  async follow(url, signal, listeners) {
    const stream = new AbortController();
    let silence;
    const awaitMore = () => {
      clearTimeout(silence);
      silence = setTimeout(() => stream.abort(), SILENCE_MS);
    };
    try {
      awaitMore();
      const response = await this.#open("GET", url, undefined, AbortSignal.any([signal, stream.signal]));
      listeners.open?.();
      for await (const [name, data] of eventsOf(response)) {
        awaitMore();
        listeners[name]?.(data);
      }
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof Problem) throw error;
    } finally {
      clearTimeout(silence);
      stream.abort();
    }
    throw unreachable();
  }

  async #open(method, url, body, signal) {
    // fetch refuses such a header with the same error as for a daemon that is down.
    if (!/^[!-~]+$/.test(this.#token)) throw new Problem("unauthorized", "That is not a token.");
    const headers = { Authorization: `Bearer ${this.#token}`, "Content-Type": "application/json" };
    const response = await fetch(url, { method, headers, body: JSON.stringify(body), signal });
    if (response.ok) return response;
    const { code, detail } = await response.json();
    throw new Problem(code, detail, Number(response.headers.get("Retry-After")));
  }
}

async function* eventsOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const events = (unfinished + chunk.value).split("\n\n");
    unfinished = events.pop();
    for (const event of events) {
      const fields = event.match(/^event: (.*)\ndata: (.*)$/m);
      yield fields ? [fields[1], JSON.parse(fields[2])] : ["heartbeat"];
    }
  }
}
