// The site's events. Not an EventSource, which hides the pings that show a connection to be alive.

// The server pings every 10 s.
const SILENCE_MS = 25_000;
const RETRY_MS = 2000;

async function read(url, abort, heard, onMessage) {
  const response = await fetch(url, { signal: abort.signal });
  if (!response.ok) return response.status;
  const reader = response.body.getReader();
  const decoder = new TextDecoder();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    heard();
    const blocks = (rest + decoder.decode(chunk.value, { stream: true })).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const fields = block.split("\n").map((line) => line.match(/^(\w+): ?(.*)$/s)?.slice(1));
      onMessage(Object.fromEntries(fields.filter(Boolean)));
    }
  }
}

/** Follows for as long as the page is in view: a browser allows a host only six connections. */
export function follow(url, { onOpen, onEvent, onLost, onHeard }) {
  let abort, retry;

  async function connect() {
    abort?.abort();
    clearTimeout(retry);
    abort = null;
    if (document.hidden) return;
    const own = (abort = new AbortController());
    let watchdog = setTimeout(() => own.abort(), SILENCE_MS);
    const heard = () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => own.abort(), SILENCE_MS);
      onHeard();
    };
    const status = await read(url, own, heard, ({ id, event, data }) => {
      if (event) onEvent(event, JSON.parse(data));
      else if (id) onOpen(id);
    }).catch(() => 0);
    clearTimeout(watchdog);
    if (own !== abort) return;
    onLost(status);
    retry = setTimeout(connect, status === 401 ? 5 * RETRY_MS : RETRY_MS);
  }

  document.addEventListener("visibilitychange", connect);
  addEventListener("online", connect);
  addEventListener("offline", connect);
  connect();
}
