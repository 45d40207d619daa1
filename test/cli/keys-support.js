import { eventually } from "../support/environment.js";

/** A POST, or without `body` a GET. */
export async function call({ url }, path, body, authorization = "") {
  const sent = body && { method: "POST", body: new URLSearchParams(body) };
  const reply = await fetch(url + path, { ...sent, headers: { authorization } });
  return { status: reply.status, ...(await reply.json()) };
}

export async function health({ url }) {
  const reply = await fetch(`${url}/healthz`);
  return [reply.status, (await reply.json()).status];
}

/** Starts the daemon, and unlike `product.start` does not wait for it to be healthy. */
export async function serve(t, product, env) {
  const daemon = product.launch("serve", { env });
  daemon.stop = () => {
    daemon.child.kill();
    return daemon.ended;
  };
  t.teardown(daemon.stop);
  await eventually(() => daemon.stderr.includes('"ready"'), "the daemon");
  return daemon;
}
