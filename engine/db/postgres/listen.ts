import type { Subscription } from "../database.js";
import { type ClientOptions, CONNECT_TIMEOUT_MS, PostgresClient } from "./connect.js";

/** The connection is mostly idle, and a firewall must not forget it. */
const KEEP_ALIVE_MS = 30_000;

/** LISTEN, on a connection of its own. It never fails: it is then lost, and its owner may make another. */
export class PostgresSubscription implements Subscription {
  isLost = false;
  #client: PostgresClient | undefined;

  constructor(options: ClientOptions | undefined, channel: string, receive: (payload: string) => void) {
    if (options) this.#listen(options, channel, receive).catch(() => this.close());
    else this.close();
  }

  close(): void {
    this.isLost = true;
    // Not `end()`, which waits for a server that may never answer.
    this.#client?.connection.stream.destroy();
  }

  async #listen(options: ClientOptions, channel: string, receive: (payload: string) => void): Promise<void> {
    const client = (this.#client = new PostgresClient({
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: CONNECT_TIMEOUT_MS,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
      ...options,
    }));
    client.on("error", () => this.close()).on("notification", ({ payload = "" }) => receive(payload));
    await client.connect();
    await client.query(`listen ${client.escapeIdentifier(channel)}`);
  }
}
