import { chmodSync, chownSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import t from "tap";
import { readOutsideFile } from "#admin/backup/outside-files.js";
import { folderAt } from "#daemon/config/folder.js";
import { scratch } from "../../support/scratch.js";

const NOBODY = 65_534;
const asRoot = { skip: process.getuid() !== 0 && "needs root" };

t.test("root reads no file for an account that could not read it itself", asRoot, async (t) => {
  const outside = mkdtempSync(join(tmpdir(), "watchword-outside-"));
  t.teardown(() => rmSync(outside, { recursive: true }));
  chmodSync(outside, 0o755);
  function read(mode, { folder = [NOBODY, NOBODY], data = folder } = {}) {
    const [config, path] = [{ folder: folderAt(scratch()), dataFolder: scratch() }, join(outside, "file")];
    chownSync(config.folder.path, ...folder);
    chownSync(config.dataFolder, ...data);
    writeFileSync(path, "text");
    chmodSync(path, mode);
    return readOutsideFile(config, path, { isInSettings: true, withKeys: true })?.toString();
  }
  t.equal(read(0o644), "text");
  t.equal(read(0o600), undefined);
  t.equal(read(0o600, { folder: [0, 0] }), "text", "an installation of root's own");
  t.equal(read(0o600, { data: [0, 0] }), undefined, "the account can set data_dir to a folder of root");
  t.equal(read(0o640, { folder: [NOBODY, 0] }), undefined, "the folder's group is not the account's");
  t.equal(read(0o644, { folder: [61_234, 61_234] }), "text", "an account without a name");

  t.equal(read(0o600, { folder: [0, 0], data: [NOBODY, NOBODY] }), undefined);

  process.seteuid(NOBODY);
  const config = { folder: folderAt(join(outside, "site")), dataFolder: join(outside, "site") };
  try {
    const found = readOutsideFile(config, join(outside, "file"), { isInSettings: true, withKeys: true });
    t.equal(found, undefined, "a file that the account cannot read does not cost it the whole backup");
  } finally {
    process.seteuid(0);
  }

  const { PATH } = process.env;
  t.teardown(() => (process.env.PATH = PATH));
  process.env.PATH = scratch();
  t.equal(read(0o600), undefined, "setpriv is missing");
});
