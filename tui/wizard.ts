// From an empty folder to a device that logs users in. Esc skips a step.
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { findOpenDoors, HARDEN_COMMAND } from "../admin/baseline.js";
import { isExpectedError } from "../admin/expected.js";
import { initialise } from "../admin/initialise.js";
import { findInstallation } from "../admin/migrate/source.js";
import type { Operator } from "../admin/operator.js";
import { loadClients } from "../admin/radius/clients.js";
import { isLoopbackOnly, serverAddresses } from "../admin/radius/listeners.js";
import { defaultFolder } from "../daemon/config/folder.js";
import { isDaemonRunning } from "../daemon/control/client.js";
import { listAdmins } from "../engine/access/operations/admins.js";
import { explainPolicies } from "../engine/policy/operations/explain-policies.js";
import { hasTokens } from "../engine/tokens/operations/has-tokens.js";
import { getResolverType, localResolver, type ResolverType } from "../engine/users/index.js";
import { listRealms, saveRealm, setDefaultRealm } from "../engine/users/operations/realms.js";
import { listResolvers, saveResolver } from "../engine/users/operations/resolvers.js";
import { describeEndpoint } from "../radius/server/listen-address.js";
import { addressesDialog } from "./dialogs/addresses.js";
import { baselineDialog } from "./dialogs/baseline.js";
import { addClientDialog, isRemote, offerToListen, unreachableLines } from "./dialogs/client.js";
import { enrollDialog } from "./dialogs/enroll.js";
import { accessQuestions, loginStyleDialog } from "./dialogs/login-style.js";
import { addResolverDialog, chooseKind } from "./dialogs/resolver.js";
import { testLoginDialog } from "./dialogs/test-login.js";
import type { Layer } from "./layer.js";
import type { Session } from "./screen.js";
import { addAdminDialog, passwordDialog } from "./screens/admins.js";
import { type Line, styledSpan } from "./terminal/cells.js";
import type { WizardFrame } from "./widgets/form.js";
import { alertLine, showMessage, withErrorDialog } from "./widgets/message.js";
import { withProgress } from "./widgets/progress.js";
import { ask } from "./widgets/question.js";

const STEPS = ["Addresses", "Admin", "Users", "Logins", "First device", "First token", "Test login"] as const;
const POLL_MS = 250;

const BACKDROP: Layer = {
  isBackdrop: true,
  paint: (canvas) => void canvas.frame("Watchword setup", false),
  bindings: () => [],
};

const step = (name: (typeof STEPS)[number], ...intro: string[]): Required<WizardFrame> => ({
  title: `Step ${STEPS.indexOf(name) + 1} of ${STEPS.length}: ${name}`,
  intro,
  cancelLabel: "skip",
});

async function adminStep(session: Session): Promise<string> {
  const [only, second] = await session.operator.perform(listAdmins, {});
  const about = "An admin uses the HTTP API. This tool and RADIUS need none.";
  if (only && !second)
    return passwordDialog(
      session,
      only.name,
      step("Admin", about, `Choose a new password for ${only.name}.`),
    );
  return addAdminDialog(session, { suggested: only ? "" : "admin" }, step("Admin", about));
}

async function localResolverName(operator: Operator, name: string): Promise<string> {
  const [existing] = await operator.perform(listResolvers, { type: localResolver.name });
  if (!existing) await operator.perform(saveResolver, { name, type: localResolver.name });
  return existing?.name ?? name;
}

/** The realm that the later steps are about, as its first user store shows it. */
interface WizardRealm {
  readonly realm: string;
  readonly type: ResolverType;
  readonly hasGroups: boolean;
}

/** The one of this name, or else the default one. */
async function findRealm(operator: Operator, wanted: string | undefined): Promise<WizardRealm | undefined> {
  const realms = await operator.perform(listRealms, {});
  const realm = realms.find(({ name, isDefault }) => (wanted === undefined ? isDefault : name === wanted));
  const name = realm?.resolvers[0]?.name;
  const [resolver] = name === undefined ? [] : await operator.perform(listResolvers, { name });
  if (!realm || !resolver) return undefined;
  const type = getResolverType(resolver.type);
  return { realm: realm.name, type, hasGroups: (type.groupSource?.(resolver.settings) ?? "none") !== "none" };
}

/** Gives the name of the users' realm. */
async function usersStep(session: Session): Promise<string> {
  const { ui, operator } = session;
  const kind = await chooseKind(session, step("Users", "Where are the people who will log in?"));
  const resolver = await (kind.type === localResolver
    ? localResolverName(operator, kind.name)
    : addResolverDialog(session, kind));

  const realms = await operator.perform(listRealms, {});
  const containingRealm = realms.find(({ resolvers }) => resolvers.some(({ name }) => name === resolver));
  let name = containingRealm?.name ?? resolver.toLowerCase();
  if (!containingRealm) {
    while (realms.some((it) => it.name === name)) name += "-new";
    await operator.perform(saveRealm, { name, resolvers: [resolver] });
  }
  const defaultRealm = realms.find(({ isDefault }) => isDefault)?.name;
  if (defaultRealm === name) return name;
  const question = `Make ${name} the default realm? Its users then log in with their name alone, and those of ${defaultRealm ?? ""} as NAME@${defaultRealm ?? ""}.`;
  if (defaultRealm === undefined || (await ask(ui, "Default realm", [question])))
    await operator.perform(setDefaultRealm, { name });
  return name;
}

async function awaitDaemon({ ui, operator }: Session): Promise<void> {
  const { folder, dataFolder } = operator.config;
  if (await isDaemonRunning(dataFolder)) return;
  const isService = folder.path === defaultFolder({}).path && existsSync("/run/systemd/system");
  const command = isService ? "systemctl start watchword" : `watchword --dir ${folder.path} serve`;
  const intro = [
    "The daemon is not running. Start it in another terminal:",
    "",
    styledSpan("strong", command),
    "",
    `If its port is taken, change radius.listen in ${folder.configFile} first.`,
    "",
  ];
  await withProgress(
    ui,
    step("Test login").title,
    async (show) => {
      while (!(await isDaemonRunning(dataFolder))) {
        show("waiting for it");
        await sleep(POLL_MS);
      }
    },
    intro,
  );
}

async function loginStep(session: Session, user: string | undefined): Promise<true> {
  await awaitDaemon(session);
  await testLoginDialog(
    session,
    user,
    step("Test login", "Log in with a real RADIUS packet from this host."),
  );
  return true;
}

interface Progress {
  readonly hasLoggedIn: boolean;
  /** Who got the first token. */
  readonly user: string | undefined;
  /** The listeners at the time when the device's settings were shown. */
  readonly shownListeners: readonly string[] | undefined;
}

/** The test login comes from this host, and so does not meet the device's `require_group`. */
async function findGroupRefusals(operator: Operator, user: string): Promise<Line[]> {
  const required = (await loadClients(operator)).clients.all.flatMap(({ name, device: { settings } }) =>
    settings.require_group ? [[name, settings.require_group] as const] : [],
  );
  if (required.length === 0) return [];
  const { refusals } = await operator.perform(explainPolicies, {
    user,
    requiredGroups: Object.fromEntries(required),
  });
  return refusals.map(({ client, why }) => alertLine("warning", `${client} will refuse ${user}: ${why}.`));
}

async function showSummary(session: Session, progress: Progress): Promise<void> {
  const { ui, operator } = session;
  const { hasLoggedIn, user, shownListeners } = progress;
  const { radius, http, publicUrl } = operator.config;
  const hasMoved = shownListeners !== undefined && shownListeners.join() !== radius.listen.join();
  const isOutOfReach = publicUrl && (!http || isLoopbackOnly([describeEndpoint(http.listen)]));
  const refusals =
    user === undefined ? [] : await withErrorDialog(ui, () => findGroupRefusals(operator, user));
  const { clients } = await loadClients(operator);
  const gaps = [
    ...(clients.all.some(isRemote) ? [] : [alertLine("warning", "No device may ask yet. See Clients.")]),
    ...unreachableLines(session, clients.all),
    ...(hasMoved
      ? [
          alertLine(
            "warning",
            `RADIUS has moved. On the device, enter ${serverAddresses(radius.listen)[0] ?? "it"}.`,
          ),
        ]
      : []),
    ...(refusals ?? []),
    ...((await findOpenDoors(operator)).length > 0
      ? [alertLine("warning", `The safe baseline is not complete. See '${HARDEN_COMMAND} --dry-run'.`)]
      : []),
    ...((await isDaemonRunning(operator.config.dataFolder))
      ? []
      : [alertLine("warning", "The daemon is not running.")]),
    ...(hasLoggedIn ? [] : [alertLine("warning", "No login was tested. See Status.")]),
  ];
  await showMessage(ui, gaps.length === 0 ? "Watchword is ready" : "Still to do", [
    ...(gaps.length === 0 ? [styledSpan("good", "Your device can log users in now.")] : gaps),
    "",
    "Live logins shows each attempt, and why it failed. If nothing arrives there, let UDP through to this host's RADIUS port.",
    "",
    "Next:",
    "- Make a backup, and schedule one for every night.",
    ...(isOutOfReach ? ["- Let users reach the pages, which listen on this host only. See Settings."] : []),
    "- Add a mail server for notices and links: 'watchword smtp add'.",
    "- Start a roll-out, which invites everyone to set up a token and shows who has one. See Roll-outs.",
  ]);
}

/** Says whether an installation of privacyIDEA on this host has come over, which leaves nothing to set up. */
async function migrationStep(session: Session): Promise<boolean> {
  const piCfg = findInstallation();
  if (piCfg === undefined) return false;
  const offer = [
    `${piCfg} belongs to an installation of privacyIDEA.`,
    "",
    "Import its users, tokens and policies? It is only read, and you see a report first.",
  ];
  if (!(await ask(session.ui, "privacyIDEA is installed", offer))) return false;
  const { migrationDialog } = await import("./dialogs/migration.js");
  return (await withErrorDialog(session.ui, () => migrationDialog(session, piCfg))) ?? false;
}

async function runSteps(session: Session): Promise<void> {
  const { ui, operator } = session;
  if (!existsSync(operator.folder.configFile))
    await initialise(operator.folder, operator.environment, operator.caller, { bare: true });
  await operator.open();
  if (await migrationStep(session)) return withErrorDialog(ui, () => offerToListen(session));
  /** Reads watchword.toml anew, since the admin may be editing it in another terminal. */
  const run = <Result>(work: () => Promise<Result>): Promise<Result | undefined> =>
    withErrorDialog(ui, () => {
      operator.forgetConfig();
      return work();
    });
  await run(() => addressesDialog(session, step("Addresses", "Where devices and users reach this server.")));
  await run(() => baselineDialog(session));
  await run(() => adminStep(session));
  const chosen = await run(() => usersStep(session));
  const realm = await run(() => findRealm(operator, chosen));
  const logins = step("Logins", `What do the users of ${realm?.realm ?? ""} type to log in?`);
  const mode = realm && (await run(() => loginStyleDialog(session, realm, logins)));

  const device = step("First device", "The firewall, VPN gateway or switch that will ask over RADIUS.");
  const questions = accessQuestions(session, { mode, hasGroups: realm?.hasGroups ?? false });
  const shownListeners = await run(async () => {
    await addClientDialog(session, device, questions);
    return operator.config.radius.listen;
  });
  if (!shownListeners) await run(() => offerToListen(session));

  const enrolling = step("First token", "Have an authenticator app at hand.");
  const asksForPin = mode === undefined || mode === "tokenpin";
  const token = await run(() => enrollDialog(session, undefined, { ...enrolling, asksForPin }));
  const user = token?.user && `${token.user.login}@${token.user.realm}`;
  const hasLoggedIn = (await run(() => loginStep(session, user))) ?? false;
  await run(() => showSummary(session, { hasLoggedIn, user, shownListeners }));
}

export const runWizard = (session: Session): Promise<void> =>
  session.ui.showWhile(BACKDROP, () => runSteps(session));

/** False for a broken installation, whose error the screens will show. */
async function isUnused(operator: Operator): Promise<boolean> {
  try {
    return !(await operator.perform(hasTokens, {}));
  } catch (error) {
    if (isExpectedError(error)) return false;
    throw error;
  }
}

/** Offers the wizard where nobody can log in yet. */
export async function welcome(session: Session, quit: () => void): Promise<void> {
  const { ui, operator } = session;
  const isInstalled = existsSync(operator.folder.configFile);
  if (isInstalled && !(await isUnused(operator))) return;
  const offer = [
    isInstalled ? "Nobody can log in yet." : `There is no installation in ${operator.folder.path} yet.`,
    "",
    "Seven short steps lead to a device that logs users in: this server's addresses, an admin, the users, what they type, the device, a token and a test. Esc skips a step.",
    "",
    isInstalled ? "Begin?" : "Make one there, and begin?",
  ];
  if (await ui.showWhile(BACKDROP, () => ask(ui, "Welcome to Watchword", offer))) await runWizard(session);
  else if (!isInstalled) quit();
}
