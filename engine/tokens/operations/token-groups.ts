// Token groups and service ids. Each is a name with a description, to which tokens refer.
import { z } from "#zod";
import { ANYWHERE } from "../../access/index.js";
import type { OperationCall } from "../../access/operations/call.js";
import { operation, requireExisting } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { listField, textField } from "../../base/fields.js";
import { type Definition, deleteDefinition, writeDefinition } from "../../config/index.js";
import type { Transaction } from "../../db/index.js";
import { GROUP_RIGHTS } from "../actions/groups.js";
import { groupNameField } from "../group-name.js";
import { readTokensAfter } from "../store/token-search.js";
import { changeTokens } from "./change-token.js";
import { oneToken } from "./token-access.js";

const MAX_GROUPS_PER_TOKEN = 100;

const named = z.object({ name: groupNameField });

function buildOperations(
  kind: "token_group" | "service_id",
  prefix: "tokengroup" | "serviceid",
  refuseInUse?: (transaction: Transaction, name: string) => Promise<void>,
) {
  const rights = GROUP_RIGHTS[kind];
  const title = kind.replace("_", " ");
  return {
    title,
    /** Adds one or changes its description, and gives its id. */
    save: operation(
      { event: `${prefix}_add`, right: rights.add },
      named.extend({ description: textField(2000).default("") }),
      (call, { name, description }) => {
        call.note({ detail: `${title} ${name}` });
        call.authorize();
        return call.redefine((transaction) => writeDefinition(transaction, kind, name, { description }));
      },
    ),
    list: operation({ right: rights.list }, named.partial(), (call, { name }): Definition<typeof kind>[] => {
      call.authorize(ANYWHERE);
      return [...call.configuration.definitions[kind].values()].filter(
        (each) => each.name === (name ?? each.name),
      );
    }),
    /** Gives the id that it had. */
    remove: operation({ event: `${prefix}_delete`, right: rights.delete }, named, (call, { name }) => {
      call.note({ detail: `${title} ${name}` });
      call.authorize();
      return call.redefine(async (transaction, latest) => {
        const { id } = requireExisting(latest[kind], title, name);
        await refuseInUse?.(transaction, name);
        await deleteDefinition(transaction, kind, name);
        return id;
      });
    }),
  };
}

export type NameOperations = ReturnType<typeof buildOperations>;

export const tokenGroups = buildOperations("token_group", "tokengroup", async (transaction, group) => {
  const [member] = await readTokensAfter(transaction, { group }, 0, 1);
  if (member)
    throw new Fault("group_in_use", `The token group '${group}' still has tokens, such as ${member.serial}.`);
});

/** A token may name a service that is not defined: the definitions are only what forms offer. */
export const serviceIds = buildOperations("service_id", "serviceid");

/** `names` must be defined. */
async function changeGroups(
  call: OperationCall,
  serial: string,
  names: readonly string[],
  change: (groups: readonly string[]) => readonly string[],
): Promise<void> {
  await changeTokens(call, call.right, { serial }, (token) => {
    for (const name of names)
      requireExisting(call.configuration.definitions.token_group, "token group", name);
    const groups = [...new Set(change(token.groups ?? []))].sort();
    if (groups.length > MAX_GROUPS_PER_TOKEN)
      throw new Fault("invalid_input", `a token may be in ${MAX_GROUPS_PER_TOKEN} groups at most`);
    return { ...token, groups };
  });
}

const MEMBERSHIP = { event: "token_group", right: GROUP_RIGHTS.members } as const;
const oneMembership = oneToken.extend({ group: groupNameField });

/** Replaces all of the token's groups. */
export const setTokenGroups = operation(
  MEMBERSHIP,
  oneToken.extend({ groups: listField(MAX_GROUPS_PER_TOKEN, 255).pipe(z.array(groupNameField)) }),
  (call, { serial, groups }) => {
    call.note({ detail: `set the token groups: ${groups.join(", ") || "none"}` });
    return changeGroups(call, serial, groups, () => groups);
  },
);

export const addTokenToGroup = operation(MEMBERSHIP, oneMembership, (call, { serial, group }) => {
  call.note({ detail: `add to the token group ${group}` });
  return changeGroups(call, serial, [group], (groups) => [...groups, group]);
});

export const removeTokenFromGroup = operation(MEMBERSHIP, oneMembership, (call, { serial, group }) => {
  call.note({ detail: `remove from the token group ${group}` });
  return changeGroups(call, serial, [group], (groups) => groups.filter((each) => each !== group));
});
