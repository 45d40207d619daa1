import type { Command } from "commander";
import type { Operator } from "../../admin/operator.js";
import { getToken } from "../../admin/tokens/tokens.js";
import {
  addTokenToGroup,
  type NameOperations,
  removeTokenFromGroup,
  serviceIds,
  tokenGroups,
} from "../../engine/tokens/operations/token-groups.js";
import { operatorAction } from "../invocation.js";
import { type JsonFlags, jsonOption, printList } from "../terminal/listing.js";
import { print } from "../terminal/output.js";

function defineNames(parent: Command, { title, save, list, remove }: NameOperations): void {
  parent
    .command("set <name>")
    .description(`define a ${title}, or change its description`)
    .option("--description <text>", "what it is for")
    .action(
      operatorAction(async (operator: Operator, name: string, { description }: { description?: string }) => {
        const [old] = await operator.perform(list, { name });
        await operator.perform(save, { name, description: description ?? old?.description });
        print(`Saved the ${title} ${name}.`);
      }),
    );
  parent
    .command("list")
    .description(`list the ${title}s`)
    .addOption(jsonOption())
    .action(
      operatorAction(async (operator: Operator, flags: JsonFlags) =>
        printList(await operator.perform(list, {}), flags, {
          columns: { NAME: (it) => it.name, DESCRIPTION: (it) => it.description },
          none: `There are no ${title}s.`,
        }),
      ),
    );
  parent
    .command("delete <name>")
    .description(`delete a ${title}`)
    .action(
      operatorAction(async (operator: Operator, name: string) => {
        await operator.perform(remove, { name });
        print(`Deleted the ${title} ${name}.`);
      }),
    );
}

const changeMembers =
  (change: typeof addTokenToGroup, state: string) =>
  async (operator: Operator, group: string, serials: string[]): Promise<void> => {
    for (const serial of serials) await getToken(operator, serial);
    for (const serial of serials) {
      await operator.perform(change, { serial, group });
      print(`${serial} ${state} the token group ${group}.`);
    }
  };

export function defineGroups(token: Command): void {
  const group = token.command("group").description("manage token groups, which policies can ask for");
  defineNames(group, tokenGroups);
  group
    .command("add <name> <serials...>")
    .description("put tokens into a group")
    .action(operatorAction(changeMembers(addTokenToGroup, "is now in")));
  group
    .command("remove <name> <serials...>")
    .description("take tokens out of a group")
    .action(operatorAction(changeMembers(removeTokenFromGroup, "is no longer in")));
  defineNames(
    token.command("service").description("manage the service ids of application passwords"),
    serviceIds,
  );
}
