import { installAndBuild } from "./set-up.js";

installAndBuild();
// A clone keeps to its own folder, even on a host that has /etc/watchword.
const folder = process.env.WATCHWORD_DIR ? [] : ["--dir", "data"];
process.argv.splice(2, 0, ...folder, "serve", "--init");
await import("../dist/cli/main.js");
