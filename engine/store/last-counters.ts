// How far a token had counted when it was deleted or given another key, in case a restore brings it back.
import { hash } from "node:crypto";
import type { Query, Reader } from "./database.js";
import type { Schema } from "./schema.js";
import { statement } from "./sql.js";

export type LastCounter = Schema["last_counter"];

/** It names the key as a backup holds it, and tells nothing about it. */
const digestOf = (sealedKey: string): string => hash("sha256", sealedKey, "base64");

export const raisingLastCounter = ({ key_digest, counter }: LastCounter): Query =>
  statement(
    `insert into last_counter (key_digest, counter) values (?, ?) on conflict (key_digest)
      do update set counter = excluded.counter where excluded.counter > last_counter.counter`,
    key_digest,
    counter,
  );

export const keepingCounter = ({ sealedKey, counter }: { sealedKey: string; counter: number }): Query[] =>
  sealedKey === "" ? [] : [raisingLastCounter({ key_digest: digestOf(sealedKey), counter })];

export async function lastCounterOf(reader: Reader, sealedKey: string): Promise<number | undefined> {
  const [row] = await reader.all(
    statement<LastCounter>("select * from last_counter where key_digest = ?", digestOf(sealedKey)),
  );
  return row?.counter;
}
