// Brings this node's client files up to the version that another node has shared.
import { hostname } from "node:os";
import { isDeepStrictEqual } from "node:util";
import { recordLocalChange } from "../../engine/audit/operations/audit.js";
import { SECOND } from "../../engine/base/duration.js";
import type { Environment } from "../../engine/base/environment.js";
import { errorMessage } from "../../engine/base/fault.js";
import type { NodeClients, SharedVersion } from "../../engine/clients/index.js";
import type { Engine } from "../../engine/engine.js";
import type { ClientsWatcher } from "../../radius/clients/watch.js";
import type { Folder } from "../config/folder.js";
import { checkFiles, type LocalFiles, readLocalFiles } from "./shared-files.js";
import { copySuffix, type WriteFiles } from "./write.js";

const RETRY_MS = 30 * SECOND;

export const OWN_EDITS = "its clients.conf has edits of its own, which the change would have replaced";

export interface FollowerOptions {
  readonly engine: Engine;
  readonly folder: Folder;
  readonly environment: Environment;
  readonly write: WriteFiles;
  /** The clients in force, where this process serves any. */
  readonly inForce?: () => ClientsWatcher | undefined;
}

/** Whether replacing files with this digest loses nothing. A node that never took a version has no `base` to go by. */
function isUnedited(digest: string, { version, base }: NodeClients, { replaced }: SharedVersion): boolean {
  return version === 0 ? replaced.includes(digest) : digest === base || digest === replaced.at(-1);
}

export class ClientsFollower {
  readonly #options: FollowerOptions;
  #local: LocalFiles | undefined;
  #digest: { readonly of: LocalFiles; readonly under: SharedVersion; readonly value: string } | undefined;
  #failure: { readonly attempt: string; readonly at: number; readonly problem: string } | undefined;

  constructor(options: FollowerOptions) {
    this.#options = options;
  }

  /** Takes up the latest version where that is safe, and tells the other nodes how this one stands. */
  async follow(): Promise<{ latest: SharedVersion; report: NodeClients }> {
    const { engine, inForce, environment } = this.#options;
    const latest = await engine.sharedClients.latest();
    const stored = await engine.sharedClients.ownReport();
    const { digest: found } = this.#readLocal(latest);
    const { version = 0, base = found } = stored ?? {};
    let report = { host: hostname(), version, base, checked: latest.version, digest: found, problem: "" };
    if (version < latest.version && found !== latest.digest) {
      report.problem = await this.#takeUp(latest, report);
      report.digest = this.#readLocal(latest).digest;
    }
    if (report.problem === "" && (version < latest.version || report.digest === latest.digest))
      report = { ...report, version: latest.version, base: latest.digest };
    report.problem ||= inForce?.()?.problem ?? "";
    if (!isDeepStrictEqual(report, stored)) {
      if (report.problem !== "" && report.problem !== stored?.problem)
        environment.log.error(
          { problem: report.problem },
          "this node's clients differ from the other nodes'",
        );
      await engine.sharedClients.report(report);
    }
    return { latest, report };
  }

  #readLocal(latest: SharedVersion): { local: LocalFiles; digest: string } {
    if (!this.#local || this.#local.isOutdated()) this.#local = readLocalFiles(this.#options.folder);
    if (this.#digest?.of !== this.#local || this.#digest.under !== latest)
      this.#digest = { of: this.#local, under: latest, value: latest.digestOf(this.#local.files) };
    return { local: this.#local, digest: this.#digest.value };
  }

  /** Gives the reason why it was not taken up, or an empty text. */
  async #takeUp(latest: SharedVersion, report: NodeClients): Promise<string> {
    const { folder, environment, write, inForce } = this.#options;
    const { local, digest } = this.#readLocal(latest);
    const hasEdits = !isUnedited(digest, report, latest);
    if (hasEdits && report.version >= latest.overwritesBefore) return OWN_EDITS;

    const [attempt, at] = [`${latest.version} ${digest}`, environment.elapsed()];
    if (this.#failure?.attempt === attempt && at - this.#failure.at < RETRY_MS) return this.#failure.problem;
    const [current, next] = [local.files, latest.files];
    const files = [...new Set([...current.keys(), ...next.keys()])]
      .map((name) => ({ name, before: current.get(name) ?? null, after: next.get(name) ?? null }))
      .filter(({ before, after }) => before !== after);
    try {
      await checkFiles(folder, current, next);
      await write({ files, keepsCopies: hasEdits, version: latest.version });
    } catch (error) {
      this.#failure = { attempt, at, problem: `it cannot use the new clients: ${errorMessage(error)}` };
      return this.#failure.problem;
    }
    await inForce?.()?.reload();
    await this.#record(latest, hasEdits);
    return "";
  }

  async #record({ version, host }: SharedVersion, hadEdits: boolean): Promise<void> {
    const { engine, environment } = this.#options;
    const copies = hadEdits ? `; its own edits are kept in files that end in ${copySuffix(version)}` : "";
    const detail = `${hostname()} took up version ${version} of clients.conf from ${host}${copies}`;
    environment.log[hadEdits ? "warn" : "info"]({ detail }, "clients came from another node");
    const caller = {
      actor: { kind: "local", name: "watchword" },
      origin: { action: "clients.conf shared" },
    } as const;
    await engine.perform(caller, recordLocalChange, { detail });
  }
}
