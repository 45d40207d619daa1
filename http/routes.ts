import { apiKeyRoutes } from "./routes/api-keys.js";
import { auditRoutes } from "./routes/audit.js";
import { authRoutes } from "./routes/auth.js";
import { bypassRoutes } from "./routes/bypass.js";
import { caRoutes } from "./routes/ca.js";
import { clientRoutes } from "./routes/client.js";
import { eventRoutes } from "./routes/event.js";
import { formRoutes } from "./routes/forms.js";
import { hsmRoutes } from "./routes/hsm.js";
import { lockoutRoutes } from "./routes/lockout.js";
import { machineRoutes } from "./routes/machine.js";
import { overviewRoutes } from "./routes/overview.js";
import { passkeyRoutes } from "./routes/passkey.js";
import { policyRoutes } from "./routes/policy.js";
import { realmRoutes } from "./routes/realm.js";
import { registerRoutes } from "./routes/register.js";
import { resolverRoutes } from "./routes/resolver.js";
import { rolloutRoutes } from "./routes/rollout.js";
import { seedRoutes } from "./routes/seeds.js";
import { serverRoutes } from "./routes/servers.js";
import { smsGatewayRoutes } from "./routes/sms-gateway.js";
import { smtpServerRoutes } from "./routes/smtp-server.js";
import { subscriptionRoutes } from "./routes/subscriptions.js";
import { systemRoutes } from "./routes/system.js";
import { tokenProtocolRoutes } from "./routes/token-protocols.js";
import { tokenRoutes } from "./routes/token.js";
import { tokenGroupRoutes } from "./routes/token-groups.js";
import { userAttributeRoutes } from "./routes/user-attributes.js";
import { userRoutes } from "./routes/user.js";
import { validateRoutes } from "./routes/validate.js";
import { withOpenApi } from "./server/openapi.js";
import type { Route } from "./server/route.js";

export const ROUTES: readonly Route[] = withOpenApi([
  ...authRoutes,
  ...apiKeyRoutes,
  ...validateRoutes,
  ...passkeyRoutes,
  ...tokenRoutes,
  ...bypassRoutes,
  ...lockoutRoutes,
  ...seedRoutes,
  ...tokenProtocolRoutes,
  ...userRoutes,
  ...userAttributeRoutes,
  ...tokenGroupRoutes,
  ...resolverRoutes,
  ...realmRoutes,
  ...policyRoutes,
  ...auditRoutes,
  ...overviewRoutes,
  ...systemRoutes,
  ...hsmRoutes,
  ...smtpServerRoutes,
  ...smsGatewayRoutes,
  ...registerRoutes,
  ...rolloutRoutes,
  ...serverRoutes,
  ...clientRoutes,
  ...subscriptionRoutes,
  ...machineRoutes,
  ...caRoutes,
  ...eventRoutes,
  ...formRoutes,
]);
