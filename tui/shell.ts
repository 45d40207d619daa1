// The bottom layer: the menu, and the chosen screen beside it.
import type { Operator } from "../admin/operator.js";
import { SECOND } from "../engine/base/duration.js";
import { bind, Cancelled, clamp, type KeyBinding, type Layer, navigationKeys } from "./layer.js";
import { MENU } from "./menu.js";
import type { Action, Screen, Session } from "./screen.js";
import type { Canvas } from "./terminal/canvas.js";
import { styledSpan } from "./terminal/cells.js";
import type { Ui } from "./ui.js";
import { labelled, showMessage, withErrorDialog } from "./widgets/message.js";
import { runWizard } from "./wizard.js";

const MENU_WIDTH = 15;
const NOTICE_MS = 8 * SECOND;

export interface ShellOptions {
  readonly ui: Ui;
  readonly newOperator: () => Operator;
  readonly quit: () => void;
  readonly onFailure: (error: unknown) => void;
}

export class Shell implements Layer, Session {
  readonly ui: Ui;
  operator: Operator;
  readonly #options: ShellOptions;
  readonly #entries: readonly { readonly label: string; readonly row: number; readonly screen: Screen }[];
  readonly #refreshing = new Map<Screen, Promise<void>>();
  #menuIndex = 0;
  #subscreen: Screen | undefined;
  #isOnMenu = true;
  #notice: { text: string; timer: NodeJS.Timeout } | undefined;
  #nextRefresh: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: ShellOptions) {
    this.#options = options;
    this.ui = options.ui;
    this.operator = options.newOperator();
    this.#entries = MENU.flatMap((group, gaps) =>
      Object.entries(group).map((entry) => ({ entry, gaps })),
    ).map(({ entry: [label, make], gaps }, index) => ({ label, row: index + gaps, screen: make(this) }));
  }

  action(key: string, meaning: string, action: Action): KeyBinding {
    return bind(key, meaning, () => this.act(action));
  }

  async act(action: Action): Promise<void> {
    this.#setNotice(undefined);
    this.operator.forgetConfig();
    const outcome = await withErrorDialog(this.ui, action);
    await this.refresh();
    this.#setNotice(typeof outcome === "string" ? outcome : undefined);
  }

  openSubscreen(screen: Screen): void {
    this.#subscreen = screen;
  }

  inBackground(work: () => Promise<void>): void {
    void this.#repaintAfter(work());
  }

  async reopen(): Promise<void> {
    const old = this.operator;
    await Promise.all(this.#refreshing.values());
    this.operator = this.#options.newOperator();
    await old.close();
  }

  /** Reloads the screen. It queues behind a refresh that is under way, whose data may be stale. Never rejects. */
  refresh(): Promise<void> {
    const screen = this.#screen;
    if (!screen) return Promise.resolve();
    const done = Promise.resolve(this.#refreshing.get(screen)).then(() => this.#load(screen));
    this.#refreshing.set(screen, done);
    return done;
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#nextRefresh);
    return this.operator.close();
  }

  paint(canvas: Canvas, isOnTop: boolean): void {
    const menu = canvas.part(0, 0, MENU_WIDTH);
    const inside = menu.frame("Watchword", isOnTop && this.#isOnMenu);
    const hasRoomForGaps = this.#entries.every(({ row }) => row < inside.height);
    for (const [index, { label, row: spacedRow }] of this.#entries.entries()) {
      const row = hasRoomForGaps ? spacedRow : index;
      inside.write(0, row, label);
      if (index !== this.#menuIndex) continue;
      menu.write(1, row + 1, "›");
      menu.part(1, 1, MENU_WIDTH - 2).highlight(row, isOnTop && this.#isOnMenu ? "selected" : "accent");
    }
    const pane = canvas.part(MENU_WIDTH, 0);
    const hasFocus = isOnTop && !this.#isOnMenu;
    this.#screen?.paint(pane.frame(this.#screen.title(), hasFocus), hasFocus);
    if (this.#notice)
      pane.part(2, pane.height - 1, pane.width - 4).write(0, 0, styledSpan("good", ` ${this.#notice.text} `));
  }

  bindings(): KeyBinding[] {
    const general = [bind("?", "help", () => this.#help()), bind("q", "quit", this.#options.quit)];
    if (this.#isOnMenu) {
      return [
        ...navigationKeys("choose", this.#entries.length, (by) => this.#choose(this.#menuIndex + by)),
        { ...bind("enter", "open", () => this.#enter()), keys: ["enter", "right", "tab"] },
        this.action("w", "wizard", () => runWizard(this)),
        ...general,
      ];
    }
    const back = bind("escape", this.#subscreen ? "back" : "menu", () => this.#leave());
    return [...(this.#screen?.bindings() ?? []), { ...back, keys: ["escape", "left", "tab"] }, ...general];
  }

  get #screen(): Screen | undefined {
    return this.#subscreen ?? this.#entries[this.#menuIndex]?.screen;
  }

  async #repaintAfter(work: Promise<void>): Promise<void> {
    await work.catch((error: unknown) => {
      if (!this.#isClosed && !(error instanceof Cancelled)) this.#options.onFailure(error);
    });
    this.ui.repaint();
  }

  async #load(screen: Screen): Promise<void> {
    if (this.#isClosed || screen !== this.#screen) return;
    this.operator.forgetConfig();
    await this.#repaintAfter(screen.refresh());
    if (screen.refreshSeconds === undefined || screen !== this.#screen) return;
    clearTimeout(this.#nextRefresh);
    this.#nextRefresh = setTimeout(() => {
      if (screen === this.#screen) void this.refresh();
    }, screen.refreshSeconds * SECOND).unref();
  }

  #choose(index: number): void {
    this.#menuIndex = clamp(index, this.#entries.length - 1);
    this.#setNotice(undefined);
    void this.refresh();
  }

  #enter(): void {
    this.#isOnMenu = false;
  }

  #leave(): void {
    this.#isOnMenu = this.#subscreen === undefined;
    this.#subscreen = undefined;
    this.#setNotice(undefined);
  }

  #setNotice(text: string | undefined): void {
    clearTimeout(this.#notice?.timer);
    const timer = (): NodeJS.Timeout => setTimeout(() => this.#setNotice(undefined), NOTICE_MS).unref();
    this.#notice = text === undefined ? undefined : { text, timer: timer() };
    this.ui.repaint();
  }

  #help(): Promise<void> {
    return showMessage(this.ui, "Help", [
      "The foot of the screen always names the keys that work. Besides:",
      "",
      ...labelled([
        ["j k PgUp PgDn Home End", "move in a list"],
        ["v", "view all details of a row"],
        ["Ctrl-A Ctrl-E", "go to the start or end of a field"],
        ["Ctrl-U Ctrl-K Ctrl-W", "delete to its start, to its end, a word"],
        ["Ctrl-L", "redraw the screen"],
        ["Ctrl-C", "quit from anywhere"],
      ]),
      "",
      ...labelled([
        ["Installation", this.operator.folder.path],
        ["In a script", this.#screen?.commands],
      ]),
    ]);
  }
}
