import type { Screen, Session } from "./screen.js";
import { adminsScreen } from "./screens/admins.js";
import { backupsScreen } from "./screens/backups.js";
import { bypassScreen } from "./screens/bypass.js";
import { clientsScreen } from "./screens/clients.js";
import { keysScreen } from "./screens/keys.js";
import { lockoutsScreen } from "./screens/lockouts.js";
import { loginsScreen } from "./screens/logins.js";
import { mailScreen } from "./screens/mail.js";
import { onlineScreen } from "./screens/online.js";
import { policiesScreen } from "./screens/policies.js";
import { realmsScreen } from "./screens/realms.js";
import { repliesScreen } from "./screens/replies.js";
import { resolversScreen } from "./screens/resolvers.js";
import { rolloutsScreen } from "./screens/rollouts.js";
import { scheduleScreen } from "./screens/schedule.js";
import { settingsScreen } from "./screens/settings.js";
import { statusScreen } from "./screens/status.js";
import { tokensScreen } from "./screens/tokens.js";
import { usersScreen } from "./screens/users.js";

export type MenuGroup = Readonly<Record<string, (session: Session) => Screen>>;

export const MENU: readonly MenuGroup[] = [
  { Status: statusScreen, "Live logins": loginsScreen, Online: onlineScreen },
  {
    Users: usersScreen,
    Tokens: tokensScreen,
    Bypass: bypassScreen,
    "Roll-outs": rolloutsScreen,
    Lockouts: lockoutsScreen,
  },
  {
    Clients: clientsScreen,
    Replies: repliesScreen,
    Resolvers: resolversScreen,
    Realms: realmsScreen,
    Policies: policiesScreen,
    Admins: adminsScreen,
    Mail: mailScreen,
  },
  { Backups: backupsScreen, Schedule: scheduleScreen, Keys: keysScreen, Settings: settingsScreen },
];
