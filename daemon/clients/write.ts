// Writes the client files that came from another node. Under systemd the daemon may not write to its own
// configuration, so watchword-clients.socket starts `watchword client receive` to do this one thing for it.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { text as readAll } from "node:stream/consumers";
import { z } from "#zod";
import { SECOND } from "../../engine/base/duration.js";
import { errorMessage, Fault } from "../../engine/base/fault.js";
import { parseFields } from "../../engine/base/fields.js";
import { makePrivateFolder, replaceFile } from "../../engine/base/files.js";
import { withFileLock } from "../../radius/clients/file/lock.js";
import { SourceFiles } from "../../radius/clients/file/sources.js";
import type { Folder } from "../config/folder.js";
import { isSharedName } from "./shared-files.js";

const TIMEOUT_MS = 30 * SECOND;
const WRITTEN = "written";

const updateSchema = z.object({
  files: z.array(
    z.object({
      name: z.string().refine(isSharedName, "is not the name of a file of clients"),
      /** Null for a file that is not among the clients' files before, or after. */
      before: z.string().nullable(),
      after: z.string().nullable(),
    }),
  ),
  /** Whether what is replaced holds edits that no other node has. */
  keepsCopies: z.boolean(),
  version: z.int().nonnegative(),
});

export type FilesUpdate = z.output<typeof updateSchema>;
export type WriteFiles = (update: FilesUpdate) => Promise<void>;

/** Includes of a folder skip names with this ending. */
export const copySuffix = (version: number): string => `.before-${version}.bak`;

function makeFolders(path: string): void {
  if (!existsSync(dirname(path))) makeFolders(dirname(path));
  makePrivateFolder(path);
}

/** Takes any input, because it may come through the socket. */
export async function writeFiles(folder: Folder, input: unknown): Promise<void> {
  const { files, keepsCopies, version } = parseFields(updateSchema, input);
  // Includes first and removals last, so that clients.conf never names a file that is missing.
  const rank = ({ path, after }: { path: string; after: string | null }): number =>
    after === null ? 2 : Number(path === folder.clientsFile);
  const ordered = files
    .map((file) => ({ ...file, path: join(folder.path, file.name) }))
    .sort((a, b) => rank(a) - rank(b));
  await withFileLock(folder.clientsFile, () => {
    for (const { path, before } of ordered) {
      if (before !== null && new SourceFiles().readText(path) !== before)
        throw new Fault("in_use", `${path} was changed meanwhile`);
    }
    for (const { path, before, after } of ordered) {
      if ((keepsCopies || before === null) && existsSync(path))
        replaceFile(path + copySuffix(version), readFileSync(path));
      makeFolders(dirname(path));
      if (after === null) rmSync(path);
      else replaceFile(path, after);
    }
    return Promise.resolve();
  });
}

/** The other end of `writeThrough`: gives the reply to a request. */
export function answerWriteRequest(folder: Folder, request: string): Promise<string> {
  return Promise.resolve()
    .then(() => writeFiles(folder, JSON.parse(request)))
    .then(
      () => WRITTEN,
      // The parser's own message would quote the text, and so perhaps a secret.
      (error: unknown) => (error instanceof SyntaxError ? "the request is not JSON" : errorMessage(error)),
    );
}

export function writeThrough(socketPath: string): WriteFiles {
  return async (update) => {
    const socket = connect({ path: socketPath, signal: AbortSignal.timeout(TIMEOUT_MS) });
    const reply = await readAll(socket.end(JSON.stringify(update))).catch((error: unknown) => {
      throw new Fault(
        "bad_configuration",
        `watchword-clients.socket does not answer: ${errorMessage(error)}`,
      );
    });
    if (reply.trim() !== WRITTEN)
      throw new Fault("bad_configuration", reply.trim() || "'watchword client receive' gave no reply");
  };
}
