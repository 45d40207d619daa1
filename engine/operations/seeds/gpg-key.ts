// The key for which vendors encrypt seed files.
import { sealText } from "../../keys/sealed-text.js";
import { TOKEN_RIGHTS } from "../../policy/token-actions.js";
import { openSecretSetting, secretSettingPlace } from "../../secret-settings.js";
import type { Secret } from "../../secret.js";
import type { PublicGpgKey } from "../../seeds/gpg.js";
import { writeDefinition } from "../../store/definitions.js";
import { ANYWHERE } from "../../access/rights.js";
import type { Call } from "../call.js";
import { noInput, operation } from "../operation.js";

const SETTING = "import.gpg_secret";

export const gpgKeyOf = ({ services, configuration }: Call): Promise<Secret | undefined> =>
  openSecretSetting(services.keys, configuration.definitions, SETTING);

export const listGpgKeys = operation(noInput, async (call): Promise<PublicGpgKey[]> => {
  call.require({ admin: "none", user: "none" }, ANYWHERE);
  const key = await gpgKeyOf(call);
  return key ? [await (await import("../../seeds/gpg.js")).publicPartOf(key)] : [];
});

/** Does nothing if there is one. */
export const makeGpgKey = operation("gpgkey_add", noInput, async (call): Promise<void> => {
  call.require(TOKEN_RIGHTS.import);
  if (call.configuration.definitions.setting.get(SETTING)?.isSealed) return;
  const { newGpgKey } = await import("../../seeds/gpg.js");
  const value = await sealText(call.services.keys, await newGpgKey(call.now), secretSettingPlace(SETTING));
  await call.redefine(async (transaction, latest) => {
    if (!latest.setting.get(SETTING)?.isSealed)
      await writeDefinition(transaction, "setting", SETTING, { value, isSealed: true });
  });
});
