import { execFileSync } from "node:child_process";
import { join } from "node:path";
import t from "tap";
import { scratch } from "../support/scratch.js";

t.test("in a clone, the command is ./watchword, and its hints say so", async (t) => {
  const dir = join(scratch(), "data");
  const options = { cwd: new URL("../..", import.meta.url), encoding: "utf8" };
  const printed = execFileSync("./watchword", ["--dir", dir, "init"], options);
  t.match(printed, `\n  ./watchword --dir ${dir} user add alice\n`);
});
