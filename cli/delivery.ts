// What the commands for SMTP servers and SMS gateways share.
import { setDefaultSenderIfUnset } from "../admin/delivery.js";
import type { Operator } from "../admin/operator.js";
import type { Setting } from "../engine/config/index.js";
import type { DeliveryReport } from "../engine/delivery/operations/delivery-test.js";
import { CommandFailed } from "./terminal/errors.js";
import { print } from "./terminal/output.js";

export async function useAsDefaultIfUnset(
  operator: Operator,
  setting: Setting<string>,
  name: string,
): Promise<void> {
  if (await setDefaultSenderIfUnset(operator, setting, name))
    print(`It sends the codes and PINs, as the setting ${setting.key} now says.`);
}

export function printDeliveryReport({ works, description }: DeliveryReport): void {
  if (!works) throw new CommandFailed(description);
  print(description);
}
