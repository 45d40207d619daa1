// A rotation has three steps, and begins again after the last one that was completed:
// add a key to the file, put it to use once every daemon has it, and re-encrypt the stored values.
import { setTimeout as sleep } from "node:timers/promises";
import { Fault } from "../../engine/base/fault.js";
import { keyFilePaths, type NodeKeyReport } from "../../engine/crypto/index.js";
import {
  activateKey,
  type KeyDestinationInput,
  listOtherNodes,
  stageKey,
} from "../../engine/crypto/operations/change.js";
import {
  type ReencryptProgress,
  type ReencryptResult,
  reencryptValues,
} from "../../engine/crypto/operations/re-encrypt.js";
import type { Operator } from "../operator.js";
import { shareSecrets } from "./keys.js";

/** Daemons look at the key file and the database every second. */
const NODE_POLLS = 12;
const NODE_POLL_MS = 250;

export interface RotationOptions {
  /** Goes on although running nodes lack the key. Their logins fail until they get it. */
  readonly force?: boolean;
  readonly onProgress?: ReencryptProgress;
  /** Called before the key comes into use. */
  readonly onWarning?: (warning: string) => void;
}

export interface Rotation extends ReencryptResult {
  readonly keyId: string;
  /** It finished an earlier run, and made no key of its own. */
  readonly isResumed: boolean;
}

/** The other nodes for which `isBehind` holds, after giving the running ones time to catch up. */
async function findLaggingNodes(
  operator: Operator,
  isBehind: (node: NodeKeyReport) => boolean,
): Promise<NodeKeyReport[]> {
  for (let polls = 0; ; polls++) {
    const nodes = (await operator.perform(listOtherNodes, {})).filter(isBehind);
    if (polls === NODE_POLLS || !nodes.some(({ isRunning }) => isRunning)) return nodes;
    await sleep(NODE_POLL_MS);
  }
}

const describe = ({ host, node, problem }: NodeKeyReport): string =>
  `${host} (${node}${problem === undefined ? "" : `: ${problem}`})`;

async function requireKeyEverywhere(
  operator: Operator,
  keyId: string,
  options: RotationOptions,
): Promise<void> {
  const daemon = await shareSecrets(operator);
  if (daemon && daemon.newest !== keyId) {
    throw new Fault(
      "bad_configuration",
      `the daemon cannot use the new key: ${daemon.problem ?? "it does not see it"}`,
      {
        hint: "fix that and run 'watchword keys rotate', or go back with 'watchword keys move'",
      },
    );
  }
  const file = keyFilePaths(operator.folder.keysFolder).master;
  const lacking = await findLaggingNodes(
    operator,
    ({ newest, current }) => newest !== keyId && (current !== keyId || !newest),
  );
  const running = lacking.filter(({ isRunning }) => isRunning);
  if (running.length > 0 && !options.force) {
    throw new Fault("in_use", `the new key ${keyId} must first reach ${running.map(describe).join(", ")}`, {
      hint: `copy ${file} there, run 'watchword keys unlock' there if its status asks for it, then run 'watchword keys rotate' here`,
    });
  }
  for (const node of lacking) {
    options.onWarning?.(
      `the node ${describe(node)} lacks the key ${keyId}, and serves no login until ${file} is copied there`,
    );
  }
}

async function changeKey(
  operator: Operator,
  to: KeyDestinationInput | undefined,
  options: RotationOptions,
): Promise<Rotation> {
  await operator.unlock();
  const { keyId, isResumed } = await operator.perform(stageKey, { to });
  await requireKeyEverywhere(operator, keyId, options);
  await operator.perform(activateKey, { keyId });
  // The daemons must switch first, or they could write under the old key after the re-encryption has passed.
  await shareSecrets(operator);
  await findLaggingNodes(operator, ({ current }) => current !== keyId);
  return {
    keyId,
    isResumed,
    ...(await operator.perform(reencryptValues, { onProgress: options.onProgress })),
  };
}

/** Changes to a new key in the same module, or finishes the rotation or move that was begun. */
export const rotateKeys = (operator: Operator, options: RotationOptions = {}): Promise<Rotation> =>
  changeKey(operator, undefined, options);

/** Changes to a new key in another module, which from then on protects the old keys too. */
export const moveKeys = (
  operator: Operator,
  to: KeyDestinationInput,
  options: RotationOptions = {},
): Promise<Rotation> => changeKey(operator, to, options);
