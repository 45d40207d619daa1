// Apart from the operations on settings, because every operation needs it for its audit row.
import { ADMIN_PASSWORD_LENGTH } from "../../access/index.js";
import { DEFAULT_LANGUAGE, NOTIFY_CHANGES, RECOVERY_SERVER, RECOVERY_URL } from "../../delivery/index.js";
import { TOKEN_TYPES } from "../../tokens/index.js";
import { type Setting, SETTINGS } from "../settings.js";

export const ALL_SETTINGS: readonly Setting[] = [
  ...Object.values<Setting>(SETTINGS),
  ...TOKEN_TYPES.flatMap(({ settings }) => settings),
  ADMIN_PASSWORD_LENGTH,
  RECOVERY_SERVER,
  RECOVERY_URL,
  NOTIFY_CHANGES,
  DEFAULT_LANGUAGE,
];
