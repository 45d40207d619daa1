import { hashByLength, type Seed, type SeedFormat, type Skipped, wholeNumberAt } from "./seed.js";
import { childrenOf, hasRoot } from "./xml.js";

export const safenetXml: SeedFormat = {
  name: "aladdin-xml",
  aliases: ["safenet"],
  recognises: (start) => hasRoot(start, "tokens"),
  *read(file, _unlocking, warn): Generator<Seed | Skipped> {
    for (const token of childrenOf(file, "tokens", warn)) {
      if (token.name !== "token") continue;
      const place = `line ${token.line}`;
      const application = token.all("application").findLast((each) => each.text("seed"));
      const otpkey = application?.text("seed");
      if (otpkey === undefined) yield { place, why: "the token has no seed" };
      else {
        yield {
          place,
          serial: token.attribute("serial") ?? "",
          type: "hotp",
          parameters: { otpkey, otplen: 6, hashlib: hashByLength(otpkey) },
          counter: wholeNumberAt(place, "MovingFactor", application?.text("movingfactor")),
          description: token.text("productname"),
        };
      }
    }
  },
};
