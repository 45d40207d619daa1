import type { DeviceProfile } from "../profile.js";

const STRONGSWAN: DeviceProfile = {
  name: "strongswan",
  title: "strongSwan",
  basis: "documents",
  requireMessageAuthenticator: "yes",
  settings: { challenge: "no", group_attribute: "Class" },
  lines: [
    "# /etc/strongswan.d/charon/eap-radius.conf",
    "eap-radius {",
    "    load = yes",
    "    class_group = yes",
    "    station_id_with_port = no",
    "    servers {",
    "        watchword {",
    "            address = {server}",
    "            auth_port = {port}",
    "            secret = {secret}",
    "        }",
    "    }",
    "}",
  ],
  pushLines: [
    "# eap-radius.conf, inside eap-radius { }; each waiting login needs a socket",
    "retransmit_timeout = {timeout}",
    "sockets = 8",
    "# strongswan.conf, inside charon { }",
    "half_open_timeout = {timeout}",
  ],
  notes: [
    "With IKEv1, 'auth = xauth-radius' sends PIN and code as one password.",
    "With IKEv2 and the VPN clients of Windows, Apple and Android, use the profile strongswan-ikev2.",
  ],
};

/** A profile of its own, so that a client of the other one never gets EAP without a tunnel unasked. */
const STRONGSWAN_IKEV2: DeviceProfile = {
  ...STRONGSWAN,
  name: "strongswan-ikev2",
  title: "strongSwan with IKEv2",
  basis: "software",
  settings: { ...STRONGSWAN.settings, eap_without_tunnel: "mschapv2" },
  lines: [
    ...STRONGSWAN.lines,
    "# swanctl.conf, inside the connection",
    "remote {",
    "    auth = eap-radius",
    "    eap_id = %any",
    "}",
  ],
  notes: [
    "The plugin is in libcharon-extra-plugins. Users type PIN and code as one password.",
    "EAP-MSCHAPv2 can check a PIN only if it was set under the policy encrypt_pin. For that and for EAP-GTC, see docs/guide-ikev2.md.",
    "The gateway must prove itself with a certificate. Leave reauth_time off, or each tunnel drops when its used code is sent again.",
  ],
};

export const STRONGSWAN_PROFILES = [STRONGSWAN, STRONGSWAN_IKEV2];
