// Puts the package's Node.js into FOLDER. Keeps the downloads in `WATCHWORD_BUILD_CACHE`, if that is set.
import { dirname, join } from "node:path";
import { fetchRuntime } from "./fetch.js";

const [folder] = process.argv.slice(2);
try {
  await fetchRuntime(folder, join(process.env.WATCHWORD_BUILD_CACHE ?? dirname(folder), "downloads"));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
