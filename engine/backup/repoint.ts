import { type Database, statement } from "../db/index.js";

/** Makes the definitions that name a file name its new place. `moves` goes from the old path to the new. */
export async function repointDefinitions(
  database: Database,
  moves: ReadonlyMap<string, string>,
): Promise<void> {
  const updates = Array.from(moves, ([from, to]) =>
    statement("update definition set body = replace(body, ?, ?)", JSON.stringify(from), JSON.stringify(to)),
  );
  await database.transaction((transaction) => transaction.run(updates));
}
