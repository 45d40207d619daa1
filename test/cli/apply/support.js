import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { install } from "../../support/product.js";
import { scratch } from "../../support/scratch.js";

/** A bare installation whose schedule lies outside its folder, as cron's does. */
export async function installSite(t, options) {
  const [cronFolder, work] = [join(scratch(), "cron"), scratch()];
  mkdirSync(cronFolder);
  const cronFile = join(cronFolder, "watchword");
  const site = await install(t, { bare: true, toml: `[schedule]\nfile = "${cronFile}"`, ...options });
  const file = join(work, "site.yaml");
  return Object.assign(site, {
    cronFolder,
    cronFile,
    work,
    file,
    /** Applies `version: 1` and `text`, whose first line is therefore line 2. */
    apply(text, ...flags) {
      writeFileSync(file, `version: 1\n${text}`);
      return site.run(["apply", file, ...flags]);
    },
    /** Gives the reference to it. */
    addSecret(name, secret) {
      writeFileSync(join(work, name), `${secret}\n`);
      return `{file: ${name}}`;
    },
    exported: () => site.succeed("config export -"),
    /** All that `apply` could change or leave behind. */
    async state() {
      const texts = [join(site.dir, "watchword.toml"), join(site.dir, "clients.conf"), cronFile].map(
        (path) => existsSync(path) && readFileSync(path, "utf8"),
      );
      const names = [site.dir, cronFolder].flatMap((folder) => readdirSync(folder));
      return {
        texts,
        names: names.filter((name) => !name.startsWith("watchword.db")),
        yaml: await site.exported(),
      };
    },
  });
}
