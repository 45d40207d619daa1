// Yubico's profile of PSKC (draft-josefsson-keyprov-pskc-yubikey), as its personalization tool writes it.
import { PUBLIC_ID } from "../../types/yubikey/public-ids.js";
import { PRIVATE_ID } from "../../types/yubikey/yubikey.js";
import type { Seed } from "../seed.js";
import type { XmlElement } from "../xml.js";

export const YUBICO_OTP_ALGORITHM = "http://www.yubico.com/#yubikey-aes";
/** An OATH token identifier, which a YubiKey can type before each code. */
export const OATH_ID_LENGTH = 12;

/** The serial is the one that the tool's CSV logs give, so both lead to the same token. */
export function readYubicoOtp(
  keyPackage: XmlElement,
  key: XmlElement,
  number: string,
  otpkey: string,
): Pick<Seed, "serial" | "type" | "parameters"> {
  const names = key.text("userid") ?? "";
  const [publicId, privateId] = [/\bCN=(\w+)/.exec(names)?.[1], /\bUID=(\w+)/.exec(names)?.[1]];
  const slot =
    keyPackage.first("cryptomoduleinfo")?.text("id") ?? /:(\d)$/.exec(key.attribute("id") ?? "")?.[1];
  const format = key.first("responseformat");
  // It says only that the codes are letters.
  format?.attribute("encoding");
  return {
    serial: `UBAM${number}_${slot ?? "X"}`,
    type: "yubikey",
    parameters: {
      otpkey,
      otplen: format?.attribute("length"),
      [PUBLIC_ID]: publicId,
      [PRIVATE_ID]: privateId,
    },
  };
}
