import { resolve } from "node:path";
import { installAndBuild } from "./set-up.js";

installAndBuild();
// A clone keeps to its own folder, even on a host that has /etc/watchword.
const folder = process.env.WATCHWORD_DIR ? [] : ["--dir", "data"];
// As if it had been started by the link, which the hints then name.
process.argv.splice(1, 1, resolve("watchword"), ...folder, "serve", "--init");
await import("../dist/cli/main.js");
