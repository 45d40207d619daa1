import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const folders = [];
process.once("exit", () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** An empty folder that is removed when the test file ends. */
export function scratch() {
  folders.push(mkdtempSync(join(tmpdir(), "watchword-test-")));
  return folders.at(-1);
}

export function writeScratchFile(content) {
  const path = join(scratch(), "file");
  writeFileSync(path, content);
  return path;
}
