// Calls the API. A refusal is thrown with the server's own words.

export function url(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return `api/v1/${path}?${new URLSearchParams(given)}`;
}

export async function send(method, path, body, parameters) {
  const isFile = body instanceof Blob;
  const answer = await fetch(url(path, parameters), {
    method,
    headers: {
      "X-Requested-With": "gtime",
      "Content-Type": isFile ? "application/octet-stream" : "application/json",
    },
    body: isFile ? body : JSON.stringify(body),
  }).catch(() => {
    throw new Error(isFile ? "The file is too large, or the server cannot be reached." : "The server cannot be reached.");
  });
  const content = await answer.json().catch(() => null);
  if (!answer.ok) throw new Error(content?.error ?? `The server answered ${answer.status}.`);
  return content;
}

export const get = (path, parameters) => send("GET", path, undefined, parameters);
