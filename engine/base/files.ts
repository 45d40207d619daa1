import {
  chownSync,
  closeSync,
  existsSync,
  fchmodSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { errorCode } from "./fault.js";

/** Root's commands must leave files that the service's account can still use. */
export function inheritOwner(path: string, from = dirname(path)): void {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = statSync(from);
  chownSync(path, uid, gid);
}

export function makePrivateFolder(path: string): void {
  if (existsSync(path)) return;
  mkdirSync(path, { recursive: true, mode: 0o700 });
  inheritOwner(path);
}

/** A file, or the names in a folder. */
export function syncToDisk(path: string): void {
  const file = openSync(path, "r");
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/** Writes a temporary file beside `path` and lets `publish` give it its name, so that no reader sees half a file. */
function writeDurably(
  path: string,
  content: string | Buffer,
  mode: number,
  publish: (tempFile: string) => void,
): void {
  const tempFile = `${path}.${process.pid}.draft`;
  rmSync(tempFile, { force: true });
  const file = openSync(tempFile, "wx", 0o600);
  try {
    fchmodSync(file, mode);
    writeFileSync(file, content);
    fsyncSync(file);
    inheritOwner(tempFile, existsSync(path) ? path : dirname(path));
    publish(tempFile);
  } finally {
    closeSync(file);
    rmSync(tempFile, { force: true });
  }
  syncToDisk(dirname(path));
}

/** Makes a file unless it exists, and says whether it did. */
export function createFile(path: string, content: string, mode = 0o600): boolean {
  if (existsSync(path)) return false;
  try {
    writeDurably(path, content, mode, (tempFile) => linkSync(tempFile, path));
    return true;
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    throw error;
  }
}

/** Replaces a file's content all at once, keeping its owner, its mode and any link to it. */
export function replaceFile(path: string, content: string | Buffer): void {
  const target = existsSync(path) ? realpathSync(path) : path;
  const mode = (statSync(target, { throwIfNoEntry: false })?.mode ?? 0o600) & 0o777;
  writeDurably(target, content, mode, (tempFile) => renameSync(tempFile, target));
}
