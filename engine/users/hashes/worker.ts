// The body of the threads of `PasswordHashes`.
import { recognise } from "./formats.js";
import type { HashType } from "./hash-types.js";
import { serveJobs } from "../../threads/thread.js";
import { WRITERS } from "./writers.js";

export type HashJob =
  | { readonly password: string; readonly hash: string }
  | { readonly password: string; readonly type: HashType; readonly salt: Uint8Array };

serveJobs((job: HashJob) => {
  if ("type" in job) return WRITERS[job.type](job.password, Buffer.from(job.salt));
  const known = recognise(job.hash);
  return known?.format.matches(job.password, known.parts);
});
