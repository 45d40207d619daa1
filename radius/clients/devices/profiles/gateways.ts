import type { DeviceProfile } from "../profile.js";

export const GATEWAYS: readonly DeviceProfile[] = [
  {
    name: "netscaler",
    title: "NetScaler",
    basis: "documents",
    requireMessageAuthenticator: "auto",
    settings: { group_attribute: "Citrix-User-Groups", group_format: "{all}", group_separator: "," },
    lines: [
      'add authentication radiusAction watchword -serverIP {server} -serverPort {port} -radKey {secret} -authTimeout 10 -passEncoding pap -radVendorID 66 -radAttributeType 16 -radGroupSeparator ","',
    ],
    pushLines: ["set authentication radiusAction watchword -authTimeout {timeout}"],
    notes: [
      "If it rejects a push that Watchword has accepted, raise 'set ns timeout -newConnIdleTimeOut' too.",
      "For a load balancer's monitor, set monitor_user, and give the monitor '-respCode 3': a reject shows just as well that the server works.",
      "If the gateway checks the directory password itself, set code_only=yes.",
    ],
  },
  {
    name: "horizon",
    title: "Horizon",
    basis: "documents",
    requireMessageAuthenticator: "auto",
    settings: {},
    lines: [
      "Connection Server > Authentication > 2-factor authentication: RADIUS",
      "  Hostname/Address     {server}",
      "  Authentication port  {port}",
      "  Accounting port      0",
      "  Authentication type  PAP",
      "  Shared secret        {secret}",
    ],
    pushLines: [
      "Connection Server > Authentication > 2-factor authentication: RADIUS",
      "  Server timeout  {timeout}",
      "  Max attempts    1",
    ],
    pushUnchecked: true,
    notes: [
      "Horizon may not show a challenge's text, so try number matching before you require it.",
      "Accounting that gets no answer delays each login; port 0 switches it off.",
      "If Horizon adds a domain that is not a realm's name, list it in strip_domains.",
    ],
  },
  {
    name: "openvpn",
    title: "OpenVPN",
    basis: "software",
    requireMessageAuthenticator: "auto",
    // A plugin that is not deferred stalls every tunnel while it waits for a reject.
    settings: { challenge: "no", scrv1: "yes", reject_delay: "0", push_wait: "50" },
    lines: [
      "# /etc/pam_radius_auth.conf, with mode 600",
      "{endpoint} {secret} 10",
      "# /etc/pam.d/openvpn",
      "auth required pam_radius_auth.so",
      "account required pam_permit.so",
      "# the server's configuration",
      "plugin /usr/lib/openvpn/openvpn-plugin-auth-pam.so openvpn",
      "auth-gen-token 43200",
    ],
    pushLines: [
      "# /etc/pam_radius_auth.conf",
      "{endpoint} {secret} {timeout}",
      "# the server's configuration; without this, each wait stalls all tunnels",
      "setenv deferred_auth_pam 1",
    ],
    maxTimeoutSeconds: 60,
    notes: [
      "The package is libpam-radius-auth. Users type PIN and code as one password.",
      "Without auth-gen-token a tunnel drops after an hour, when OpenVPN sends the used code again.",
    ],
  },
  {
    name: "ocserv",
    title: "ocserv",
    basis: "software",
    requireMessageAuthenticator: "auto",
    settings: { group_attribute: "Class", group_format: "OU={all}", group_separator: ";" },
    lines: [
      "# /etc/radcli/radiusclient.conf",
      "authserver {endpoint}",
      "# /etc/radcli/servers, with mode 600",
      "{server} {secret}",
      "# /etc/ocserv/ocserv.conf",
      'auth = "radius[config=/etc/radcli/radiusclient.conf]"',
    ],
    pushLines: ["# /etc/radcli/radiusclient.conf", "radius_timeout {timeout}"],
    notes: ["All groups share one attribute of 253 bytes. If users have more, pick some with group_match."],
  },
  {
    name: "rd-gateway",
    title: "RD Gateway behind NPS",
    basis: "documents",
    requireMessageAuthenticator: "yes",
    // The gateway has checked the Windows password, and sends none.
    settings: { second_factor_only: "yes", challenge: "no" },
    lines: [
      "RD Gateway Manager > Properties > RD CAP Store",
      "  Central server running NPS  {server}",
      "  Shared secret               {secret}",
      "Network Policy Server > Remote RADIUS Server Groups > TS GATEWAY SERVER GROUP > Edit",
      "  Authentication port         {port}",
      "  Request must contain the message authenticator attribute",
    ],
    pushLines: [
      "Network Policy Server > Remote RADIUS Server Groups > TS GATEWAY SERVER GROUP > Edit > Load Balancing",
      "  Seconds without response before request is considered dropped     {timeout}",
      "  Seconds between requests when server is identified as unavailable  {timeout}",
    ],
    notes: [
      "Only users with a token for push can log in, because the gateway cannot ask for a code.",
      "Names arrive as DOMAIN\\name. If DOMAIN is not a realm's name, list it in strip_domains.",
      "The gateway's own connection authorization policies no longer apply. Use require_group to say who may connect.",
    ],
  },
];
