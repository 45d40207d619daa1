// Local CAs. Their files are read into our database.
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { MAX_INDEX_LENGTH } from "../../engine/ca/settings.js";
import { Fault } from "../../engine/fault.js";
import { saveCa } from "../../engine/operations/ca/authorities.js";
import { readTextFile } from "../../engine/text-file.js";
import type { InputOf } from "../operator.js";
import { groupedBy } from "./old-database.js";
import { bringAll, definitionsOf, type Item, type Run, safeName } from "./run.js";
import { pairsOf, USUAL_FOLDER } from "./source.js";

type Authority = Omit<InputOf<typeof saveCa>, "name">;

function translated(
  { source, report }: Run,
  name: string,
  old: Readonly<Partial<Record<string, string>>>,
): Authority {
  const folder = old.WorkingDir ?? dirname(old.cakey ?? join(USUAL_FOLDER, "CA/cakey.pem"));
  const located = (path: string): string => source.locate(resolve("/", folder, path));
  const content = (path: string | undefined): string | undefined =>
    path === undefined ? path : readTextFile(located(path), MAX_INDEX_LENGTH);
  const hasIndex = existsSync(located("index.txt"));
  if (!hasIndex)
    report.decide(
      `CA:${name}`,
      `CA ${name}`,
      `${located("index.txt")} is missing`,
      "only what its tokens say is revoked stays so",
    );
  return {
    cakey: content(old.cakey),
    cacert: content(old.cacert),
    index: hasIndex ? content("index.txt") : undefined,
    templates: content(old.templates),
    "openssl.cnf": old.templates && content(old["openssl.cnf"]),
    CRL_Validity_Period: old.CRL_Validity_Period,
    CRL_Overlap_Period: old.CRL_Overlap_Period,
  };
}

export async function bringAuthorities(run: Run): Promise<void> {
  const { source, batch, report } = run;
  const configOf = groupedBy(await source.database.rows("caconnectorconfig"), "caconnector_id");
  await bringAll(
    run,
    {
      ...(await definitionsOf(run, "ca", "CA")),
      ifLeftOut: "it is left out, and none of its certificates can be revoked here",
    },
    (await source.database.rows("caconnector")).map((row): Item<Authority> => {
      const name = safeName(row.text("name"));
      return {
        name,
        read() {
          if (row.text("catype") !== "local")
            throw new Fault("invalid_input", `Watchword has no CAs of the type ${row.text("catype")}`);
          report.note(
            `CA ${name}`,
            "its CRL is no longer written to a file; see 'watchword schedule add crl'",
          );
          return translated(
            run,
            name,
            pairsOf(
              source,
              configOf(row.id).filter((each) => each.given("Value")),
            ),
          );
        },
        async save(input) {
          for (const warning of (await batch.perform(saveCa, { ...input, name })).warnings)
            report.note(`CA ${name}`, warning);
        },
      };
    }),
  );
}
