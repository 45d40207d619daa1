// Runs `watchword setup` in a real terminal: a tmux server of its own, on a private socket.
import { execFile, spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { eventually } from "./environment.js";
import { PEERS } from "./peers.js";
import { PROGRAM } from "./product.js";
import { scratch } from "./scratch.js";

const WAIT_MS = 60_000;
const POLL_MS = 40;
const OPTIONS = "set -g status off\nset -g escape-time 0\nset -g default-terminal tmux-256color\n";

export const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

export const watchword = (dir, ...words) =>
  [process.execPath, PROGRAM, "--dir", dir, ...words].map(quoted).join(" ");

/** The words of a screen, without its borders and line breaks. */
const flowing = (screen) => screen.replace(/[│|]/g, " ").replace(/\s+/g, " ");

/**
 * A terminal of 80x24 with a shell in it, until the test `t` ends. `under` is a command to run tmux under.
 * With WATCHWORD_SCREENS set to a folder, `keep` saves screens there.
 */
export async function openTerminal(t, { under = [] } = {}) {
  const folder = scratch();
  const env = {
    PATH: process.env.PATH,
    TMUX_TMPDIR: folder,
    LANG: "C.UTF-8",
    TZ: "UTC",
    PS1: "$ ",
    HOME: folder,
  };
  const client = [PEERS.tmux.path, "-L", "test"];
  const run = async ([program, ...words]) => (await promisify(execFile)(program, words, { env })).stdout;
  const tmux = (...words) => run([...client, ...words]);

  writeFileSync(join(folder, "tmux.conf"), OPTIONS);
  await run([
    ...under,
    ...client,
    "-f",
    join(folder, "tmux.conf"),
    "new-session",
    "-d",
    "-x",
    "80",
    "-y",
    "24",
    "sh",
    "-i",
  ]);
  const stop = () => spawnSync(client[0], [...client.slice(1), "kill-server"], { env });
  process.once("exit", stop);
  t.teardown(() => void (process.off("exit", stop), stop()));
  let files = 0;
  const newFile = () => join(folder, `file-${files++}`);

  async function until(holds, what) {
    const deadline = Date.now() + WAIT_MS;
    for (;;) {
      const screen = await terminal.screen();
      if (holds(screen)) return screen;
      if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}:\n${screen}`);
      await sleep(POLL_MS);
    }
  }
  const shows = (screen, text) =>
    typeof text === "string" ? flowing(screen).includes(text) : text.test(screen);

  const terminal = {
    tmux,
    screen: (...flags) => tmux("capture-pane", "-p", ...flags),
    /** A value of tmux's about the terminal, such as `alternate_on`. */
    state: async (name) => (await tmux("display-message", "-p", `#{${name}}`)).trim(),
    /** By tmux's names: `Enter`, `Down`, `C-s`, `a`. */
    press: (...keys) => tmux("send-keys", ...keys),
    type: (text) => tmux("send-keys", "-H", ...Array.from(Buffer.from(text), (byte) => byte.toString(16))),
    /** Types each value, with Enter after it. */
    fill: (...values) => terminal.type(values.map((value) => `${value}\r`).join("")),
    async paste(text) {
      const file = newFile();
      writeFileSync(file, text);
      await tmux("load-buffer", file, ";", "paste-buffer", "-p", "-d");
    },
    resize: (columns, lines) => tmux("resize-window", "-x", String(columns), "-y", String(lines)),
    /** Waits until the screen has all of these at once, and gives it. A string may run over several lines. */
    async see(...texts) {
      const screen = await until((it) => texts.every((text) => shows(it, text)), texts.join(" and "));
      t.pass(`shows ${texts.join(" and ")}`);
      return screen;
    },
    seeNo: (text) => until((it) => !shows(it, text), `${text} to go`),
    async keep(name) {
      const { WATCHWORD_SCREENS } = process.env;
      if (!WATCHWORD_SCREENS) return;
      writeFileSync(join(WATCHWORD_SCREENS, `${name}.txt`), await terminal.screen());
    },

    /** Starts the tool. `ended` gives its exit status, and whether the terminal's modes are as before. */
    async start(dir, variables = "", words = ["setup"]) {
      const [script, pid, result] = [newFile(), newFile(), newFile()];
      const tool = `sh -c ${quoted(`echo $$ >${pid}; exec env ${variables} ${watchword(dir, ...words)}`)}`;
      const lines = [
        "modes=$(stty -g)",
        tool,
        "status=$?",
        '[ "$modes" = "$(stty -g)" ]',
        `echo $status $? >${result}`,
      ];
      writeFileSync(script, lines.join("\n"));
      await terminal.fill(`clear; sh ${script}`);
      const written = (file) => eventually(() => existsSync(file) && readFileSync(file, "utf8").trim(), file);
      return {
        pid: Number(await written(pid)),
        async ended() {
          const [status, changed] = (await written(result)).split(" ").map(Number);
          return { status, hasModesBack: changed === 0 };
        },
      };
    },
    /** Goes from wherever it is in the menu to that entry, and into its screen. */
    async visit(entry, ...texts) {
      if (!/Enter open/.test(await terminal.screen())) await terminal.press("Escape");
      const screen = await terminal.see("Enter open");
      const entries = screen
        .split("\n")
        .map((line) => line.slice(2, 14).trim())
        .slice(1)
        .filter(Boolean);
      await terminal.press("Home", ...Array(entries.indexOf(entry)).fill("Down"), "Enter");
      return terminal.see("Esc menu", ...texts);
    },
    /** Runs a shell command beside the terminal, under whatever tmux runs under. */
    beside: (command) => tmux("new-window", "-d", command),
    async output(command) {
      const file = newFile();
      await terminal.beside(`(${command}) >${file}.part 2>&1; mv ${file}.part ${file}`);
      await eventually(() => existsSync(file), command);
      return readFileSync(file, "utf8");
    },
  };
  return terminal;
}
