// Requests to fwid, with the token of the link.

const TOKEN_KEY = "otfwi-token";

/** Moves the token out of the address bar, where a shared screen would show it. */
function takeToken() {
  const given = new URLSearchParams(location.search).get("token");
  try {
    if (given === null) return localStorage.getItem(TOKEN_KEY) ?? "";
    localStorage.setItem(TOKEN_KEY, given);
    history.replaceState(null, "", location.pathname + location.hash);
  } catch {
    // Without storage it has to stay there.
  }
  return given ?? "";
}

const token = takeToken();

/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function get(path) {
  const response = await fetch(`api/${path}`, {
    headers: { Authorization: `Bearer ${encodeURIComponent(token)}` },
    signal: AbortSignal.timeout(60_000),
  });
  if (!response.ok) throw new Refusal(response.status, (await response.text()).trim());
  return response;
}

export const getJson = async (path) => (await get(path)).json();
